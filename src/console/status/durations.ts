const UNITS = [
  [86_400, "d"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
] as const;

export function durationText(seconds: number): string {
  const [size, unit] = UNITS.find(([size]) => seconds >= size) ?? [0.001, "ms"];
  const value = seconds / size;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}
