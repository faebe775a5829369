// Neuroglancer's multi-resolution meshes: their `info`, and the manifest of one. See docs/formats/meshes.md.
import { concatBytes } from "../bytes.js";
import { compareMorton, parentOf, pointOf, type Point } from "../geometry.js";

export const POSITION_BITS = 10;
/** The viewer takes a level once its scale is within ten pixels, so this has it take voxels of about one. */
const SCALE_MULTIPLIER = 8;

export const LEGACY_MESH_INFO = { "@type": "neuroglancer_legacy_mesh" } as const;

/** The manifests count in voxels of level 0. */
export function multiresolutionInfo([x, y, z]: Point): object {
  return {
    "@type": "neuroglancer_multilod_draco",
    vertex_quantization_bits: POSITION_BITS,
    transform: [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, 0],
    lod_scale_multiplier: SCALE_MULTIPLIER,
  };
}

export interface Fragment {
  /** In the grid of its level. It may be negative. */
  readonly place: Point;
  readonly length: number;
}

/** In the voxels of each level: the side of a fragment, and where fragment 0 begins. */
export interface FragmentGrid {
  readonly side: number;
  readonly origin: number;
}

/** Level 0 has a fragment or more. Gives the manifest, and the fragments of each level in the order of the data file. */
export function encodeManifest<F extends Fragment>(
  levels: readonly (readonly F[])[],
  { side, origin }: FragmentGrid,
): { manifest: Uint8Array; ordered: F[][] } {
  // The viewer finds a fragment through its parent, so one that is absent is listed as empty.
  const listed: Fragment[][] = [];
  for (const own of levels) {
    const parents = (listed.at(-1) ?? []).map(({ place }) => ({ place: parentOf(place), length: 0 }));
    listed.push([...new Map([...parents, ...own].map((fragment) => [fragment.place.join(), fragment])).values()]);
  }
  const top = levels.length - 1;
  const first = pointOf((axis) => listed[top].reduce((least, { place }) => Math.min(least, place[axis]), Infinity));
  const placed = listed.map((fragments, level) =>
    fragments
      .map((fragment) => ({
        fragment,
        place: pointOf((axis) => fragment.place[axis] - first[axis] * 2 ** (top - level)),
      }))
      .sort((a, b) => compareMorton(a.place, b.place)),
  );
  const manifest = concatBytes([
    Float32Array.of(side, side, side, ...first.map((place) => place * side * 2 ** top)),
    Uint32Array.of(levels.length),
    Float32Array.from(levels, (_, level) => 2 ** level),
    Float32Array.from(levels.flatMap((_, level) => pointOf(() => origin * 2 ** level))),
    Uint32Array.from(placed, ({ length }) => length),
    ...placed.flatMap((fragments) => [
      ...[0, 1, 2].map((axis) => Uint32Array.from(fragments, ({ place }) => place[axis])),
      Uint32Array.from(fragments, ({ fragment }) => fragment.length),
    ]),
  ]);
  const ordered = placed.map((fragments) =>
    fragments.flatMap(({ fragment }) => (fragment.length > 0 ? [fragment as F] : [])),
  );
  return { manifest, ordered };
}
