// Figures, as Markdown.

/** Three digits, or nothing for what was not measured. */
export function shown(value: number): string {
  return Number.isFinite(value) ? value.toLocaleString("en", { maximumSignificantDigits: 3 }) : "";
}

export function printTable(heads: readonly string[], rows: readonly (readonly string[])[]): void {
  const rule = heads.map((_, column) => (column === 0 ? "---" : "--:"));
  console.log([heads, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join(""));
}
