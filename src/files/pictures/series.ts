// From a folder or a glob to the files of a stack, in order and with none missing.
import { dirname, relative, resolve } from "node:path";
import { groupBy } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { findFiles, naturally } from "../file-names.js";
import type { Folder } from "../folders/folder.js";
import { localPathOf, openFolder, openParent } from "../folders/open.js";
import { canList, fileAt } from "../stored-file.js";

/** Hidden files, such as the `._` that macOS adds for each, are no slices. */
export const SLICE_NAME = /(^|\/)[^./][^/]*\.(png|jpe?g|tiff?|tf8|btf)$/i;

export interface Series {
  readonly folder: Folder;
  readonly names: readonly string[];
}

type Warn = (message: string) => void;

export async function findSeries(address: string, warn: Warn): Promise<Series> {
  if (!canList(address) || (await fileAt(address))) {
    const { folder, name } = await openParent(address);
    return { folder, names: [name] };
  }
  const whole = await openFolder(address);
  const listed = (await filesIn(whole)).filter((name) => SLICE_NAME.test(name));
  const { folder, names } = listed.length > 0 ? { folder: whole, names: listed } : await matchesOf(address);
  const shown = JSON.stringify(address);
  return { folder, names: inOrder(mainSeriesOf(names.toSorted(naturally), shown, warn), shown, warn) };
}

async function filesIn(folder: Folder): Promise<string[]> {
  const names: string[] = [];
  for await (const { name, isFolder } of folder.list("")) if (!isFolder) names.push(name);
  return names;
}

/** Files without the ending of a picture count only if there are no others. */
async function matchesOf(glob: string): Promise<Series> {
  const path = localPathOf(glob);
  const { folder, names } = await (path === undefined ? remoteMatchesOf(glob) : localMatchesOf(path));
  const pictures = names.filter((name) => SLICE_NAME.test(name));
  return { folder, names: pictures.length > 0 ? pictures : names };
}

async function localMatchesOf(glob: string): Promise<Series> {
  // The working directory's own name is no glob.
  const paths = (await findFiles([relative("", glob)])).map((path) => resolve(path));
  let top = dirname(paths[0]);
  for (const path of paths) while (relative(top, path).startsWith("../")) top = dirname(top);
  return { folder: await openFolder(top), names: paths.map((path) => relative(top, path)) };
}

/** In a bucket, only the last part may be a glob, with `*`, `?` and `[]`. */
async function remoteMatchesOf(glob: string): Promise<Series> {
  const { folder, name } = await openParent(glob);
  const wild: Partial<Record<string, string>> = { "*": ".*", "?": "." };
  const pattern = name.replace(
    /\[!?\w[\w-]*\]|\W/g,
    (part) => wild[part] ?? (part.length > 1 ? part.replace("!", "^") : `\\${part}`),
  );
  const names = (await filesIn(folder)).filter((each) => new RegExp(`^(?!\\.)${pattern}$`).test(each));
  if (names.length === 0) throw new InvalidInputError(`no file matches ${JSON.stringify(glob)}`);
  return { folder, names };
}

function stemOf(name: string): string {
  return name.replace(/\.[a-z]\w*$/i, "").toLowerCase();
}

/** Names that differ only in their numbers are a series. A few pictures that belong to none, such as an overview, are left out. */
function mainSeriesOf(names: string[], shown: string, warn: Warn): string[] {
  const groups = [...groupBy(names, (name) => stemOf(name).replace(/\d+/g, "0")).values()];
  const [series, strays] = [
    groups.filter(({ length }) => length > 1),
    groups.filter(({ length }) => length === 1).flat(),
  ];
  if (2 * strays.length > names.length) return names;
  if (series.length > 1)
    throw new InvalidInputError(
      `${shown} has several series of slices, such as those of ${someOf(series.map(([name]) => name))}; give a glob of one`,
    );
  if (strays.length > 0) warn(`${someOf(strays)} in ${shown} left out: not named like ${JSON.stringify(series[0][0])}`);
  return series[0];
}

function someOf(names: readonly string[]): string {
  const first = names.slice(0, 3).map((name) => JSON.stringify(name));
  return `${first.join(", ")}${names.length > 3 ? ` and ${names.length - 3} more` : ""}`;
}

/** Of the numbers in a name, the one that counts the slices differs from file to file, and spreads least. */
function inOrder(names: string[], shown: string, warn: Warn): string[] {
  const rows = names.map((name) => (stemOf(name).match(/\d+/g) ?? []).map(Number));
  const twins = [...groupBy(names, (name) => stemOf(name).replace(/\d+/g, (digits) => `${BigInt(digits)}`)).values()];
  const twin = twins.find(({ length }) => length > 1);
  if (twin)
    throw new InvalidInputError(`${shown} has the same slice twice, as ${someOf(twin)}; give a glob of one kind`);
  const spreadOf = (column: number[]): number =>
    column.reduce((a, b) => Math.max(a, b)) - column.reduce((a, b) => Math.min(a, b));
  const counter = rows[0]
    .map((_, at) => rows.map((row) => row[at]))
    .filter((column) => column.every(Number.isSafeInteger) && new Set(column).size === names.length)
    .sort((a, b) => spreadOf(a) - spreadOf(b))
    .at(0);
  if (!counter) {
    if (names.length > 1) warn(`no number counts the slices of ${shown}, so a missing one would not be noticed`);
    return names;
  }
  const files = names.map((name, at) => ({ name, number: counter[at] })).sort((a, b) => a.number - b.number);
  const steps = files.slice(1).map(({ number }, at) => number - files[at].number);
  const step = steps.length > 1 ? steps.reduce((a, b) => Math.min(a, b)) : 1;
  const gap = steps.findIndex((each) => each !== step);
  if (gap >= 0)
    throw new InvalidInputError(
      `slice ${files[gap].number + step} is missing from ${shown}: ${someOf([files[gap].name])} is followed by ${someOf([files[gap + 1].name])}`,
    );
  if (step > 1) warn(`the numbers of the files in ${shown} go up by ${step}; they are stacked without gaps`);
  return files.map(({ name }) => name);
}
