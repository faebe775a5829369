// The names of columns, as people type them and as programs make them up.
import { InvalidInputError, quote } from "../../errors.js";

/** Names are compared in lower case, with only their letters and digits. */
export function keyOf(name: string): string {
  return name.toLowerCase().replaceAll(/[^\p{L}\d]/gu, "");
}

/** The keys of what pandas and R call the numbers of their rows. */
export const ROW_NUMBERS = /^(|unnamed0\d?|index|level0|indexlevel\d)$/;

/** The name that was typed, or else the only one that differs from it in case and punctuation alone. */
export function findName(typed: string, names: readonly string[]): string {
  const alike = names.includes(typed) ? [typed] : names.filter((name) => keyOf(name) === keyOf(typed));
  if (alike.length === 1) return alike[0];
  throw new InvalidInputError(`there is no column ${quote(typed)}; there are ${listOf(names)}`);
}

export function listOf(names: readonly string[]): string {
  const more = names.length > 40 ? ` and ${names.length - 40} more` : "";
  return names.slice(0, 40).map(quote).join(", ") + more;
}
