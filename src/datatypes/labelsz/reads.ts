// Counts of given bodies, and bodies in the order of their counts.
import { slicesOf } from "../../collections.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { readUint64 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import { requireComplete } from "../annotation/builds.js";
import { TallyKeys, type Measure } from "./keys.js";
import { countOf, decodeTally } from "./tallies.js";

/** DVID takes `Voxels` too, and has never counted any. */
export type IndexType = Measure | "Voxels";

export interface Ranked {
  readonly Label: bigint;
  readonly Size: number;
}

/** Up to this count, all the bodies of a class have the same one. */
const LAST_EXACT_COUNT = 15;
const BODIES_AT_ONCE = 1000;

/** Undefined if the instance follows nothing. */
async function keysOf({ view, instance }: InstanceVersion): Promise<TallyKeys | undefined> {
  return instance.syncs.length > 0 ? new TallyKeys((await requireComplete(view, instance)).id) : undefined;
}

async function countsOf(view: View, keys: TallyKeys, measure: Measure, bodies: readonly bigint[]): Promise<Ranked[]> {
  const rows = await view.getMany(bodies.map((body) => keys.body(body)));
  return rows.map((row, index) => ({ Label: bodies[index], Size: countOf(decodeTally(row), measure) }));
}

export async function* readCounts(
  at: InstanceVersion,
  type: IndexType,
  bodies: BigUint64Array,
): AsyncGenerator<Ranked[]> {
  const keys = await keysOf(at);
  for (const some of slicesOf(bodies, BODIES_AT_ONCE))
    yield keys && type !== "Voxels"
      ? countsOf(at.view, keys, type, [...some])
      : Array.from(some, (Label) => ({ Label, Size: 0 }));
}

export interface Ranking {
  /** The least count to give. */
  readonly least: number;
  readonly offset: number;
  readonly limit: number;
}

/** The highest count first, and among equals the smallest label. It reads no class below that of the last body given. */
export async function* readRanked(
  at: InstanceVersion,
  type: IndexType,
  { least, offset, limit }: Ranking,
): AsyncGenerator<Ranked[]> {
  const keys = await keysOf(at);
  if (!keys || type === "Voxels" || limit === 0) return;
  let rank = 0;
  for await (const bodies of runsOfRanks(at.view, keys, type, Math.max(least, 1))) {
    if (rank + bodies.length > offset) {
      const counted = (await countsOf(at.view, keys, type, bodies)).filter(({ Size }) => Size >= least);
      yield counted.sort((a, b) => b.Size - a.Size).slice(Math.max(offset - rank, 0), offset + limit - rank);
    }
    if ((rank += bodies.length) >= offset + limit) return;
  }
}

/** Runs of bodies, none of which ranks above one in an earlier run: a whole class, or a part of one that is all ties. */
async function* runsOfRanks(view: View, keys: TallyKeys, measure: Measure, least: number): AsyncGenerator<bigint[]> {
  const firstExact = keys.classOf(measure, LAST_EXACT_COUNT);
  let run: bigint[] = [];
  let current: Key = "";
  for await (const batch of view.scan({
    from: keys.ranks(measure),
    before: withPrefix(keys.classOf(measure, least)).before,
  }))
    for (const { key } of batch) {
      const rankClass = key.slice(0, -8);
      if (rankClass !== current || (rankClass >= firstExact && run.length >= BODIES_AT_ONCE)) {
        yield run;
        [run, current] = [[], rankClass];
      }
      run.push(readUint64(key, key.length - 8));
    }
  yield run;
}
