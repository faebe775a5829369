// The neurons as voxels, among unlabelled cells that fill the room between them.
import { groupBy } from "../collections.js";
import { pointOf, volumeOf, type Point } from "../formats/geometry.js";
import type { Dice } from "./dice.js";
import type { Neuron, Piece } from "./neurons.js";
import { forEachInBall, SIZE, STRIDES, voxelAt } from "./space.js";

export interface Tissue {
  readonly pieces: readonly Piece[];
  /** For each voxel, its place in `pieces`, or a higher number for an unlabelled cell. */
  readonly owners: Uint16Array;
}

/** A place where two neurons touch, with a voxel on each side. */
export interface Contact {
  readonly pieces: readonly [Piece, Piece];
  readonly voxels: readonly [Point, Point];
}

const FILLER_SPACING = 13;
/** In voxel faces. */
const SMALLEST_CONTACT = 30;

/** Where balls overlap, a voxel goes to the one that it lies deepest in. */
export function paintTissue(neurons: readonly Neuron[], dice: Dice): Tissue {
  const pieces = neurons.flatMap((neuron) => neuron.pieces);
  const owners = new Uint16Array(volumeOf(SIZE)).fill(pieces.length);
  const depths = new Float32Array(owners.length).fill(Infinity);
  const claim = (owner: number, centre: Point, radius: number, handicap: number): void =>
    forEachInBall(centre, radius, (index, depth) => {
      if (depth + handicap >= depths[index]) return;
      depths[index] = depth + handicap;
      owners[index] = owner;
    });
  pieces.forEach(({ balls }, owner) => balls.forEach(({ centre, radius }) => claim(owner, centre, radius, 0)));
  let filler = pieces.length;
  for (let z = 0; z < SIZE[2]; z += FILLER_SPACING)
    for (let y = 0; y < SIZE[1]; y += FILLER_SPACING)
      for (let x = 0; x < SIZE[0]; x += FILLER_SPACING) {
        const centre = pointOf((axis) => [x, y, z][axis] + dice.between(0, FILLER_SPACING));
        claim(++filler, centre, FILLER_SPACING * dice.between(0.75, 1.3), 1);
      }
  return { pieces, owners };
}

/** One for each pair of supervoxels of different neurons that share enough of their surface. */
export function contactsIn({ pieces, owners }: Tissue): Contact[] {
  const faces: [number, number][] = [];
  for (const [axis, stride] of STRIDES.entries())
    for (let index = 0; index + stride < owners.length; index++) {
      const here = owners[index];
      const next = owners[index + stride];
      if (here === next || here >= pieces.length || next >= pieces.length) continue;
      if (pieces[here].neuron === pieces[next].neuron || voxelAt(index)[axis] === SIZE[axis] - 1) continue;
      faces.push(here < next ? [index, index + stride] : [index + stride, index]);
    }
  return [...groupBy(faces, ([a, b]) => owners[a] * pieces.length + owners[b]).values()]
    .filter((shared) => shared.length >= SMALLEST_CONTACT)
    .map((shared) => {
      const [a, b] = shared.sort(([one], [other]) => one - other)[shared.length >> 1];
      return { pieces: [pieces[owners[a]], pieces[owners[b]]], voxels: [voxelAt(a), voxelAt(b)] };
    });
}

/** The uint64 voxels of the planes from `z` on. */
export function labelsIn(
  { pieces, owners }: Tissue,
  ids: ReadonlyMap<Piece, bigint>,
  z: number,
  planes: number,
): Uint8Array<ArrayBuffer> {
  const palette = BigUint64Array.from(pieces, (piece) => ids.get(piece)!);
  const slab = owners.subarray(z * STRIDES[2], (z + planes) * STRIDES[2]);
  const labels = new BigUint64Array(slab.length);
  for (let index = 0; index < slab.length; index++)
    if (slab[index] < palette.length) labels[index] = palette[slab[index]];
  return new Uint8Array(labels.buffer);
}
