// A supervoxel's file is a value of keyvalue, whose key is the file's name.
import { slicesOf, upTo } from "../../collections.js";
import { InvalidInputError, NotFoundError, quote } from "../../errors.js";
import type { KeyValue } from "../../formats/key-values.js";
import { decodeIndexPage } from "../../formats/stored/index-page.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import type { NamedVersion } from "../../versions/repo.js";
import { deleteValue, findValue, haveValues, readValues, writeValues } from "../keyvalue/values.js";
import { readHeads, readPages, sizesIn } from "../labelmap/index/pages.js";
import { leaderIn } from "../syncs.js";
import { MISSING, type TarSettings } from "./settings.js";

export type Files = InstanceVersion<TarSettings>;

export const ACTIONS = { post: "post-supervoxel", delete: "delete-supervoxel", load: "load-supervoxels" } as const;

const [PAGES_AT_ONCE, FILES_AT_ONCE] = [32, 1024];

export function fileName({ instance }: Files, supervoxel: bigint): string {
  return `${supervoxel}.${instance.settings.extension}`;
}

export async function readFile(at: Files, supervoxel: bigint): Promise<Uint8Array> {
  const value = await findValue(at, fileName(at, supervoxel));
  if (!value) throw new NotFoundError(`Supervoxel ${supervoxel} not found`);
  return value;
}

export function writeFile(at: Files, supervoxel: bigint, value: Uint8Array): Promise<void> {
  return writeValues(at, [{ key: fileName(at, supervoxel), value }], ACTIONS.post);
}

export function deleteFile(at: Files, supervoxel: bigint): Promise<void> {
  return deleteValue(at, fileName(at, supervoxel), ACTIONS.delete);
}

function namesOf(at: Files, supervoxels: BigUint64Array): string[] {
  return Array.from(supervoxels, (supervoxel) => fileName(at, supervoxel));
}

export async function* haveFiles(at: Files, supervoxels: BigUint64Array): AsyncGenerator<boolean[]> {
  for (const some of slicesOf(supervoxels, FILES_AT_ONCE)) yield haveValues(at, namesOf(at, some));
}

/** Those that have no file, in batches that are never empty. */
export async function* withoutFiles(at: Files, supervoxels: BigUint64Array): AsyncGenerator<BigUint64Array> {
  for (const some of slicesOf(supervoxels, FILES_AT_ONCE)) {
    const present = await haveValues(at, namesOf(at, some));
    if (present.includes(false)) yield some.filter((_, index) => !present[index]);
  }
}

/** Each file under its name. A supervoxel that has none gets an empty `ID.missing`. */
export async function* readFiles(at: Files, supervoxels: BigUint64Array): AsyncGenerator<KeyValue[]> {
  for (const some of slicesOf(supervoxels, FILES_AT_ONCE)) {
    const requests = namesOf(at, some).map((key) => ({ key }));
    for await (const files of readValues(at, requests))
      yield files.map(({ key, value, found }) => ({ key: found ? key : `${key.split(".")[0]}.${MISSING}`, value }));
  }
}

/** In ascending order. The labelmap is read at the version that was `named`, even if the files are unversioned. */
export async function supervoxelsOf(at: Files, named: NamedVersion, body: bigint): Promise<BigUint64Array> {
  const labelmap = leaderIn(named.snapshot.state, at.instance);
  if (!labelmap) throw new InvalidInputError(`${quote(at.instance.name)} is not synced with any labelmap; POST sync`);
  const { view } = new InstanceVersion(named, labelmap, at.caller);
  const [head] = await readHeads(view, [body]);
  // neuclease looks for the last three words, and for a 400.
  if (!head) throw new InvalidInputError(`label ${body} has no supervoxels`);
  const supervoxels: bigint[] = [];
  for (const pages of slicesOf(upTo(head.pageCount), PAGES_AT_ONCE))
    for (const supervoxel of sizesIn((await readPages(view, body, head, pages)).map(decodeIndexPage)).keys())
      supervoxels.push(supervoxel);
  return BigUint64Array.from(supervoxels).sort();
}
