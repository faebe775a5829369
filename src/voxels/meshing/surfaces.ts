// A label's surface in one tile, patch by patch, so that the walls between the supervoxels of a body can be left out.
import { concatAs } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { distinctLabels, LabelTable } from "../../formats/labels/label-table.js";
import { labelsOf } from "../../formats/labels/label.js";
import type { PlacedBlock } from "../cut.js";
import { Lattice } from "./lattice.js";
import { PatchMaker, type Patch, type Simplifier } from "./patches.js";
import type { Fineness } from "./tile.js";

/** For each patch: the two words of the label beyond it, the number of its corners, and those. */
export type Surface = Int32Array;

const PATCH_HEAD = 3;

export class Mesher {
  private static own: Promise<Mesher> | undefined;
  private readonly lattice = new Lattice();
  private readonly maker: PatchMaker;

  private constructor(readonly simplifier: Simplifier) {
    this.maker = new PatchMaker(this.lattice, simplifier);
  }

  /** That of this thread. */
  static load(): Promise<Mesher> {
    return (this.own ??= import("meshoptimizer/simplifier").then(async ({ MeshoptSimplifier }) => {
      await MeshoptSimplifier.ready;
      return new Mesher(MeshoptSimplifier);
    }));
  }

  /**
   * Those of the wanted labels that have any, from the blocks that touch `voxelsOfTile`. By default all but 0 are wanted.
   * A surface is the same whichever others are made with it.
   */
  surfaces(
    blocks: readonly PlacedBlock[],
    blockSize: Point,
    tile: Point,
    fineness: Fineness,
    wanted?: LabelTable,
  ): Map<bigint, Surface> {
    const palettes = blocks.map(({ block }) => block.labels);
    const table = LabelTable.of(distinctLabels(concatAs(BigUint64Array, [BigUint64Array.of(0n), ...palettes])).sort());
    const labels = table.labels();
    const marks = wanted?.marksOf(labels) ?? new Uint8Array(labels.length).fill(1);
    marks[0] = 0;
    if (!marks.includes(1)) return new Map();
    const withIds = blocks.map(({ coord, block }) => {
      const ids = new Int32Array(2 * block.labels.length);
      table.indicesOf(block.labels).forEach((number, at) => (ids[2 * at] = 2 * number + marks[number]));
      return { coord, block: { ...block, labels: labelsOf(ids) } };
    });
    this.lattice.findVertices(withIds, blockSize, tile, fineness.error > 0);

    const patchesOf = new Map<number, Patch[]>();
    for (const patch of this.maker.patches(fineness))
      for (const id of patch.corners.length > 0 ? [patch.inner, patch.outer] : [])
        if (id & 1) (patchesOf.get(id) ?? patchesOf.set(id, []).get(id))?.push(patch);
    return new Map(Array.from(patchesOf, ([id, patches]) => [labels[id >> 1], surfaceOf(id, patches, table.words)]));
  }
}

function surfaceOf(id: number, patches: readonly Patch[], labelWords: Int32Array): Surface {
  const surface = new Int32Array(patches.reduce((sum, { corners }) => sum + PATCH_HEAD + corners.length, 0));
  let at = 0;
  for (const { inner, outer, corners } of patches) {
    const other = (id === inner ? outer : inner) >> 1;
    surface.set([labelWords[2 * other], labelWords[2 * other + 1], corners.length], at);
    surface.set(corners, (at += PATCH_HEAD));
    for (let corner = 0; id === outer && corner < corners.length; corner += 3) {
      surface[at + corner + 1] = corners[corner + 2];
      surface[at + corner + 2] = corners[corner + 1];
    }
    at += corners.length;
  }
  return surface;
}

/** The corners of the surfaces, without the patches beyond which lies one of the members. */
export function outerCorners(surfaces: readonly Surface[], members?: LabelTable): Int32Array {
  const corners = new Int32Array(surfaces.reduce((sum, { length }) => sum + length, 0));
  let length = 0;
  for (const surface of surfaces)
    for (let at = 0; at < surface.length; at += PATCH_HEAD + surface[at + 2]) {
      if (members && members.indexOf(surface[at], surface[at + 1]) >= 0) continue;
      corners.set(surface.subarray(at + PATCH_HEAD, at + PATCH_HEAD + surface[at + 2]), length);
      length += surface[at + 2];
    }
  return corners.subarray(0, length);
}
