// An apostrophe before a cell keeps a spreadsheet from running it as a formula, and our reader from changing it.
import { booleanOf, GAP_WORDS, numberOf } from "./spellings.js";

/** A spreadsheet that splits at semicolons or tabs also begins a cell after those, whatever the quotes say. */
const FORMULA = `['" ]*[=+\\-@＝＋－＠]`;
const BEFORE_FORMULA = new RegExp(`(?<=^|[;\\t\\r\\n])(?=${FORMULA})`, "g");
const FORMULA_GUARD = new RegExp(`(?<=^|[;\\t\\r\\n])'(?=${FORMULA})`, "g");
const BEGINS_FORMULA = new RegExp(`^${FORMULA}`);

/** Whether a cell, apart from its apostrophes, could be read as something other than text. */
function passesForValue(text: string): boolean {
  const bare = text.replace(/^'+/, "");
  if (BEGINS_FORMULA.test(bare)) return false;
  const value = numberOf(bare, "point") ?? numberOf(bare, "comma") ?? booleanOf(bare);
  return value !== undefined || GAP_WORDS.includes(bare) || /^\s/.test(bare);
}

/** Numbers and booleans are guarded only `evenValues`, since a column that has words too stays text anyway. */
export function guarded(text: string, evenValues = false): string {
  const needs = evenValues || /^['\s]/.test(text) || GAP_WORDS.includes(text);
  return (needs && passesForValue(text) ? "'" : "") + text.replaceAll(BEFORE_FORMULA, "'");
}

export function unguarded(cell: string): string {
  if (!cell.includes("'")) return cell;
  return (cell.startsWith("'") && passesForValue(cell) ? cell.slice(1) : cell).replaceAll(FORMULA_GUARD, "");
}
