// Copying packs from one store to another, and comparing them. None that the source lacks is touched.
import { upTo } from "../../collections.js";
import { CorruptDataError } from "../../errors.js";
import type { PackInfo, PackRange, PackStore } from "../../storage/pack-store.js";
import type { Step } from "./rows.js";

const PART_BYTES = 2 ** 23;
/** A pack is stored in one call, so one that is larger than this is held whole, and alone. */
const AT_ONCE = { packs: 8, bytes: 2 ** 26 };

/** By "length", a pack is taken to be there if its last byte is. By "bytes", all of it is read from both stores. */
export type PackCheck = "length" | "bytes";

/** Writes each pack that fails the check. */
export async function* mirrorPacks(
  packs: AsyncIterable<PackInfo>,
  from: PackStore,
  to: PackStore,
  check: PackCheck,
): AsyncGenerator<Step> {
  const mirror = async (pack: PackInfo): Promise<Step> => {
    const right = check === "length" ? await reaches(to, pack.name, pack.bytes) : await isSame(pack, from, to);
    if (!right) await copy(pack, from, to);
    return { count: 1, bytes: pack.bytes, changed: right ? 0 : 1 };
  };
  for await (const group of groupsOf(packs)) yield* await Promise.all(group.map(mirror));
}

/** Whether a pack exists, with at least so many bytes. */
export async function reaches(store: PackStore, name: string, bytes: number): Promise<boolean> {
  return (await readIfThere(store, name, { offset: bytes - 1, length: 1 })) !== undefined;
}

/** Packs that fit in memory together. */
export async function* groupsOf<Pack extends Pick<PackInfo, "bytes">>(
  packs: AsyncIterable<Pack>,
): AsyncGenerator<Pack[]> {
  const group: Pack[] = [];
  for await (const pack of packs) {
    const bytes = group.reduce((sum, other) => sum + other.bytes, pack.bytes);
    if (group.length === AT_ONCE.packs || bytes > AT_ONCE.bytes) yield group.splice(0);
    group.push(pack);
  }
  yield group;
}

export function partsOf({ bytes }: Pick<PackInfo, "bytes">): PackRange[] {
  return upTo(Math.ceil(bytes / PART_BYTES)).map((index) => ({
    offset: index * PART_BYTES,
    length: Math.min(PART_BYTES, bytes - index * PART_BYTES),
  }));
}

async function copy(pack: PackInfo, from: PackStore, to: PackStore): Promise<void> {
  const parts: Buffer[] = [];
  for (const range of partsOf(pack)) parts.push(...(await from.read(pack.name, [range])));
  await to.delete(pack.name); // A kill may have left its beginning.
  await to.put(pack.name, parts);
}

async function isSame(pack: PackInfo, from: PackStore, to: PackStore): Promise<boolean> {
  to.forget?.(pack.name); // A cache would give back what was sent, not what was stored.
  for (const range of partsOf(pack)) {
    const [[right], found] = await Promise.all([from.read(pack.name, [range]), readIfThere(to, pack.name, range)]);
    if (!found?.equals(right)) return false;
  }
  return !(await reaches(to, pack.name, pack.bytes + 1));
}

async function readIfThere(store: PackStore, name: string, range: PackRange): Promise<Buffer | undefined> {
  try {
    return (await store.read(name, [range]))[0];
  } catch (error) {
    if (error instanceof CorruptDataError) return undefined;
    throw error;
  }
}
