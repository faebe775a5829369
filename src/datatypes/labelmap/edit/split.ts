// The edits that cut supervoxels in two. The old id is retired, and each side gets a new one.
import { InvalidInputError } from "../../../errors.js";
import { asBuffer } from "../../../formats/bytes.js";
import { voxelsInRows } from "../../../formats/labels/count-rows.js";
import { highestLabel } from "../../../formats/labels/label.js";
import { voxelsInRuns, type Runs } from "../../../formats/labels/runs.js";
import type { Edit } from "../../../versions/instance-version.js";
import type { View } from "../../../versions/log/view.js";
import { withPacks } from "../../../versions/pack-sweep.js";
import type { PackWriter } from "../../../versions/payloads.js";
import { prepareBlob, type PreparedBlob } from "../../blobs.js";
import { logEdit } from "../history/edits.js";
import { readHeads, readIndexOf } from "../index/pages.js";
import { findNewLabels, noteLabel, takeLabels } from "../label-counter.js";
import { bodyOf, lookUp } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";
import { applyCut, cutSupervoxels, supervoxelsUnder, type Mask, type Sides } from "./cut.js";

export interface SupervoxelSplit extends Partial<Sides> {
  readonly supervoxel: bigint;
  readonly mask: Runs;
  readonly downres: boolean;
}

/** Voxels of the mask that lie outside the supervoxel are ignored. Both sides stay in its body. */
export function splitSupervoxel(volume: Volume, request: SupervoxelSplit): Promise<Sides & { mutationId: number }> {
  const { supervoxel } = request;
  const mask = { runs: request.mask, coarse: false };
  const chosen = [request.split, request.remain].filter((label) => label !== undefined);
  if (chosen[0] !== undefined && chosen[0] === chosen[1])
    throw new InvalidInputError("split and remain must be different labels");
  return prepareSplit(volume, mask, async (view, packs, blob) => {
    const body = await bodyOf(view, supervoxel);
    const index = await readIndexOf(view, body, [supervoxel]);
    if (index.pages.length === 0)
      throw new InvalidInputError(
        `cannot split supervoxel ${supervoxel}: it does not exist, or has already been split`,
      );
    await refuseLiveLabels(view, chosen);
    const fresh = chosen.length < 2 ? await findNewLabels(view, BigInt(2 - chosen.length), chosen) : undefined;
    const sides = { split: request.split ?? fresh?.start ?? 0n, remain: request.remain ?? fresh?.end ?? 0n };

    const cut = await cutSupervoxels(volume, view, packs, index, mask, new Map([[supervoxel, sides]]), request.downres);
    const [SplitSize, RemainSize] = [cut.splitRows, cut.remainRows].map(voxelsInRows);
    if (SplitSize === 0 || RemainSize === 0)
      throw new InvalidInputError(
        `cannot split supervoxel ${supervoxel}: the mask covers ${SplitSize === 0 ? "none" : "all"} of it`,
      );

    return async (tx) => {
      if (fresh) await takeLabels(tx, fresh);
      await noteLabel(tx, highestLabel(BigUint64Array.from(chosen)));
      await applyCut(volume, tx, cut, body, body);
      const labels = { Supervoxel: supervoxel, SplitSupervoxel: sides.split, RemainSupervoxel: sides.remain };
      const fields = { Body: body, ...labels, Split: blob.reference, SplitSize, RemainSize };
      return { ...sides, mutationId: logEdit(tx, "split-supervoxel", fields) };
    };
  });
}

/** Moves the voxels of the mask, which must all belong to the body, to a new body. Each supervoxel that it touches is cut. */
export function splitBody(volume: Volume, body: bigint, runs: Runs): Promise<{ label: bigint; mutationId: number }> {
  const mask = { runs, coarse: false };
  return prepareSplit(volume, mask, async (view, packs, blob) => {
    const touched = await supervoxelsUnder(volume, view, body, mask);
    const fresh = await findNewLabels(view, BigInt(1 + 2 * touched.length));
    const label = fresh.start;
    const sides = new Map(
      touched.map((old, i) => [old, { split: label + BigInt(2 * i + 1), remain: label + BigInt(2 * i + 2) }]),
    );
    const cut = await cutSupervoxels(volume, view, packs, await readIndexOf(view, body, touched), mask, sides, true);
    return async (tx) => {
      await takeLabels(tx, fresh);
      await applyCut(volume, tx, cut, body, label);
      const SVSplits = Object.fromEntries(
        [...sides].map(([old, { split, remain }]) => [String(old), { Split: split, Remain: remain }]),
      );
      return {
        label,
        mutationId: logEdit(tx, "split", { Target: body, NewLabel: label, Split: blob.reference, SVSplits }),
      };
    };
  });
}

/**
 * A labelarray's split. Its clients know no supervoxels, and write back the labels that they read. So the voxels of the mask
 * become one supervoxel that is named as the new body, and the others keep their ids.
 */
export function splitLabel(
  volume: Volume,
  body: bigint,
  mask: Mask,
  chosen?: bigint,
): Promise<{ label: bigint; mutationId: number }> {
  return prepareSplit(volume, mask, async (view, packs, blob) => {
    const touched = await supervoxelsUnder(volume, view, body, mask);
    await refuseLiveLabels(view, chosen ? [chosen] : []);
    const fresh = chosen ? undefined : await findNewLabels(view, 1n);
    const label = chosen ?? fresh?.start ?? 0n;
    const sides = new Map(touched.map((old) => [old, { split: label, remain: old }]));
    const cut = await cutSupervoxels(volume, view, packs, await readIndexOf(view, body, touched), mask, sides, true);
    return async (tx) => {
      await (fresh ? takeLabels(tx, fresh) : noteLabel(tx, label));
      await applyCut(volume, tx, cut, body, label);
      const fields = { Target: body, NewLabel: label, Split: blob.reference };
      return { label, mutationId: logEdit(tx, mask.coarse ? "splitcoarse" : "split", fields) };
    };
  });
}

/** Keeps the mask in the blobstore, in the same commit as the split. */
function prepareSplit<T>(
  volume: Volume,
  { runs }: Mask,
  prepare: (view: View, packs: PackWriter, blob: PreparedBlob) => Promise<Edit<T>>,
): Promise<T> {
  if (voxelsInRuns(runs) === 0) throw new InvalidInputError("the mask of a split holds no voxels");
  return withPacks(volume.at.repo, async (packs) => {
    const blob = await prepareBlob(volume.workers, packs, asBuffer(runs));
    return volume.editVoxels(async (view) => {
      const edit = await prepare(view, packs, blob);
      return async (tx, draft) => {
        await blob.addTo(tx);
        return edit(tx, draft);
      };
    });
  });
}

async function refuseLiveLabels(view: View, labels: readonly bigint[]): Promise<void> {
  const [heads, { bodies, found }] = [await readHeads(view, labels), await lookUp(view, BigUint64Array.from(labels))];
  const live = labels.find((_, index) => heads[index] || (found[index] && bodies[index] !== 0n));
  if (live !== undefined)
    throw new InvalidInputError(`label ${live} is in use as a body or a supervoxel; choose another`);
}
