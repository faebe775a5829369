// What a labelmap's records imply. No edit is replayed: the records only say where the two servers can differ.
import { slicesOf } from "../../../collections.js";
import { blockContaining, pointOf } from "../../../formats/geometry.js";
import { isJsonObject } from "../../../formats/json.js";
import { BODY_FIELDS } from "../../../formats/labels/edit-fields.js";
import { MAX_LABEL } from "../../../formats/labels/label.js";
import type { Comparison } from "../comparison.js";
import type { Side } from "../peer.js";
import type { Message } from "../records.js";
import { blocksIn, compareBodies, supervoxelsIn } from "./bodies.js";
import { compareMapping, lookUp } from "./mapping.js";
import { gridsOf } from "./volume.js";

/** [mutation id, old, remain, split] */
export type Split = readonly (number | bigint)[];

const ANY_BODY_FIELD = [...new Set(Object.values(BODY_FIELDS).flatMap(({ before, after }) => [...before, ...after]))];

function labelsIn(...fields: unknown[]): bigint[] {
  const integers = fields
    .flat()
    .filter((value): value is number | bigint => typeof value === "bigint" || Number.isInteger(value));
  return integers.map(BigInt).filter((label) => label > 0n && label <= MAX_LABEL);
}

/** The supervoxels that an edit cut, and those that it made. */
function cutIn({ Action, NewLabel, Supervoxel, SplitSupervoxel, RemainSupervoxel, SVSplits }: Message): bigint[] {
  const cuts = Object.entries(isJsonObject(SVSplits) ? SVSplits : {}).flatMap(([old, sides]) => [
    /^\d+$/.test(old) ? BigInt(old) : undefined,
    ...Object.values(isJsonObject(sides) ? sides : {}),
  ]);
  // A labelarray's split names its supervoxel as its body.
  return labelsIn(
    Supervoxel,
    SplitSupervoxel,
    RemainSupervoxel,
    cuts,
    String(Action).startsWith("split") ? NewLabel : [],
  );
}

/** The supervoxels that were split, by the version in which they were. */
export async function readSplits(side: Side): Promise<Map<string, Split[]>> {
  const list = (await side.json<unknown[] | null>("supervoxel-splits")) ?? [];
  return new Map(Array.from(slicesOf(list, 2), ([uuid, splits]) => [uuid as string, splits as Split[]]));
}

export function splitAsMessage([, Supervoxel, RemainSupervoxel, SplitSupervoxel]: Split): Message {
  return { Supervoxel, RemainSupervoxel, SplitSupervoxel };
}

/**
 * The last edit that moved a supervoxel names the body that now has it, so the mapping can differ only for the supervoxels of
 * named bodies, and for ids that edits retired. Blocks can differ only where the new sides of a cut now are.
 */
export async function followEdits(comparison: Comparison, messages: readonly Message[]): Promise<void> {
  const cut = new Set(messages.flatMap(cutIn));
  const named = messages.flatMap((message) => labelsIn(...ANY_BODY_FIELD.map((field) => message[field])));
  const holders = await lookUp(comparison.source, BigUint64Array.from(cut));
  const bodies = new Set([...named, ...labelsIn([...holders])]);
  const [grids, tell] = [gridsOf(comparison), comparison.meter("edited bodies", bodies.size)];
  let done = 0;
  await compareMapping(comparison, BigUint64Array.from(new Set([...cut, ...bodies])));
  await compareBodies(comparison, bodies, {
    async seeing(theirs, ours) {
      const blocks = cut.size > 0 ? theirs.flatMap((index) => [...blocksIn(index, cut)]) : [];
      for (const grid of grids)
        await grid.compareListed(
          blocks.map((coord) =>
            blockContaining(
              coord,
              pointOf(() => 2 ** grid.scale),
            ),
          ),
        );
      await compareMapping(comparison, BigUint64Array.from(new Set(supervoxelsIn([...theirs, ...ours]))));
    },
    done: (batch) => tell((done += batch.length)),
  });
}
