// Parsers of the benchmarks' options.
import { InvalidArgumentError } from "commander";

export function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}

export function namesAmong(groups: readonly string[]): (text: string) => string[] {
  return (text) => {
    const names = text.split(",");
    if (names.every((name) => groups.includes(name))) return names;
    throw new InvalidArgumentError(`The groups are ${groups.join(", ")}.`);
  };
}
