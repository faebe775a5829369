// From the globs or names on a command line to files in order.
import { stat } from "node:fs/promises";
import { isAbsolute } from "node:path";
import { InvalidInputError } from "../errors.js";

type Order = (a: string, b: string) => number;

const byCodeUnit: Order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const byNumbers = new Intl.Collator("en", { numeric: true }).compare;
/** `s2` comes before `s10`. */
export const naturally: Order = (a, b) => byNumbers(a, b) || byCodeUnit(a, b);
/** How shells sort what they expand, in the C locale and in others. */
const SHELL_ORDERS: Order[] = [
  byCodeUnit,
  new Intl.Collator("en").compare,
  new Intl.Collator("en", { ignorePunctuation: true }).compare,
];

/**
 * Each glob gives its files in natural order, and must have some. Names keep the order in which they are given, unless
 * that is alphabetical: then a shell has expanded a glob, and they are ordered as if it had been quoted.
 */
export async function findFiles(patterns: readonly string[]): Promise<string[]> {
  const found: string[][] = [];
  for (const pattern of patterns) found.push(await expand(pattern));
  const areNames = found.every((paths, index) => paths[0] === patterns[index]);
  const isSorted = (order: Order): boolean =>
    patterns.every((name, at) => at === 0 || order(patterns[at - 1], name) <= 0);
  return areNames && SHELL_ORDERS.some(isSorted) ? patterns.toSorted(naturally) : found.flat();
}

async function expand(pattern: string): Promise<string[]> {
  const shown = JSON.stringify(pattern);
  const literal = await stat(pattern).catch(() => undefined);
  if (literal?.isDirectory()) throw new InvalidInputError(`${shown} is a folder; give a glob of the files in it`);
  if (literal) return [pattern];
  const { glob } = await import("tinyglobby");
  // These stand for themselves in DVID's globs, and are common in the names of folders.
  const escaped = pattern.replaceAll(/(?<!\\)[()|+@]|^!/g, "\\$&");
  const paths = await glob(escaped, { absolute: isAbsolute(pattern), expandDirectories: false });
  if (paths.length === 0) throw new InvalidInputError(`no file matches ${shown}`);
  return paths.sort(naturally);
}
