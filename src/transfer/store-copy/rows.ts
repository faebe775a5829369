// Making the rows of one store equal to those of another. It keeps no journal: what is left to do is what differs.
import { mapAhead } from "../../concurrency.js";
import type { Entry, Key, KeyRange, OrderedStore, Precondition } from "../../storage/ordered-store.js";
import { Space, uint8 } from "../../versions/keys.js";

/** All but the format, which tells whether a copy is whole, and the leases, which belong to running servers. */
const DATASET: readonly KeyRange[] = [
  { from: uint8(Space.Format + 1), before: uint8(Space.Lease) },
  { from: uint8(Space.Lease + 1), before: uint8(255) },
];
const STRETCHES_AT_ONCE = 3;

/** One step of a pass over rows or packs. */
export interface Step {
  /** How many the source has. */
  readonly count: number;
  readonly bytes: number;
  /** How many the destination lacked, had wrong or had in excess. */
  readonly changed: number;
}

/** A range, and all that the source has in it. */
interface Stretch extends KeyRange {
  readonly entries: readonly Entry[];
}

/** Writes and deletes whatever differs, each time under `guard`. A pass that changes nothing has compared every row. */
export function mirrorRows(from: OrderedStore, to: OrderedStore, guard?: Precondition): AsyncIterable<Step> {
  return mapAhead(stretchesOf(from), STRETCHES_AT_ONCE, (stretch) => mirrorStretch(stretch, to, guard));
}

async function* stretchesOf(store: OrderedStore): AsyncGenerator<Stretch> {
  for (const range of DATASET) {
    let { from } = range;
    for await (const entries of store.scan(range)) {
      const before = `${entries[entries.length - 1].key}\0`;
      yield { from, before, entries };
      from = before;
    }
    yield { from, before: range.before, entries: [] };
  }
}

async function mirrorStretch({ entries, ...range }: Stretch, to: OrderedStore, guard?: Precondition): Promise<Step> {
  const wanted = new Map(entries.map(({ key, value }) => [key, value]));
  let deleted = 0;
  for await (const present of to.scan(range)) {
    const excess = new Map<Key, undefined>();
    for (const { key, value } of present) {
      const right = wanted.get(key);
      if (!right) excess.set(key, undefined);
      else if (right.equals(value)) wanted.delete(key);
    }
    if (excess.size > 0) await to.write(excess, guard);
    deleted += excess.size;
  }
  if (wanted.size > 0) await to.write(wanted, guard);
  const bytes = entries.reduce((sum, { key, value }) => sum + key.length + value.length, 0);
  return { count: entries.length, bytes, changed: deleted + wanted.size };
}
