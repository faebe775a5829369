// A region of interest: a set of blocks, kept as runs along x, with a row for each layer of z.
import { InvalidInputError, quote } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import {
  blockContaining,
  blocksTouching,
  boxAt,
  originOfBlock,
  sizeOf,
  volumeOf,
  type Axis,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { SPAN } from "../../formats/spans.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { InstanceVersion, instanceNamed } from "../../versions/instance-version.js";
import { int32, KeyClass, readInt32, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { Caller, NamedVersion } from "../../versions/repo.js";

export interface RoiSettings {
  readonly blockSize: Point;
}

export { SPAN };
export const LAYERS = uint8(KeyClass.RoiLayer);

export function layerKey(z: number): Key {
  return LAYERS + int32(z);
}

export class Region {
  constructor(
    readonly blockSize: Point,
    /** By ascending z. A layer's spans are in order of y and x, and do not overlap. */
    readonly layers: ReadonlyMap<number, Int32Array>,
  ) {}

  hasBlock([x, y, z]: Point): boolean {
    const spans = this.layers.get(z);
    if (!spans) return false;
    const at = firstSpanFrom(spans, x, y);
    return spans[at] === y && spans[at + 1] <= x;
  }

  hasVoxel(voxel: Point): boolean {
    return this.hasBlock(blockContaining(voxel, this.blockSize));
  }

  /** Each span as a box of blocks, in order of z, y and x. */
  *spans(): Generator<Box> {
    for (const [z, spans] of this.layers)
      for (let at = 0; at < spans.length; at += SPAN)
        yield { min: [spans[at + 1], spans[at], z], max: [spans[at + 2], spans[at], z] };
  }

  /**
   * The parts of a box of voxels that lie inside, as boxes that do not overlap. A voxel of a lower scale is inside if the
   * first of its full-resolution voxels is.
   */
  partsOf({ min, max }: Box, scale = 0): Box[] {
    const blockOf = (axis: Axis, voxel: number): number => Math.floor((voxel * 2 ** scale) / this.blockSize[axis]);
    const startOf = (axis: Axis, block: number): number =>
      Math.min(Math.max(Math.ceil((block * this.blockSize[axis]) / 2 ** scale), min[axis]), max[axis] + 1);
    const parts: Box[] = [];
    for (let z = min[2], endZ; z <= max[2]; z = endZ) {
      endZ = Math.max(startOf(2, blockOf(2, z) + 1), z + 1);
      const spans = this.layers.get(blockOf(2, z));
      if (!spans) continue;
      const lastRow = blockOf(1, max[1]);
      for (let at = firstSpanFrom(spans, -Infinity, blockOf(1, min[1])); spans[at] <= lastRow; at += SPAN) {
        const [x, endX] = [startOf(0, spans[at + 1]), startOf(0, spans[at + 2] + 1)];
        const [y, endY] = [startOf(1, spans[at]), startOf(1, spans[at] + 1)];
        if (x < endX && y < endY) parts.push({ min: [x, y, z], max: [endX - 1, endY - 1, endZ - 1] });
      }
    }
    return parts;
  }

  /** As `partsOf`, for a block of any size. Undefined if all of it lies inside. */
  partsOfBlock(coord: Point, blockSize: Point, scale = 0): Box[] | undefined {
    const parts = this.partsOf(boxAt(originOfBlock(coord, blockSize), blockSize), scale);
    return fill(parts, blockSize) ? undefined : parts;
  }
}

/** Whether parts of a block, which do not overlap, are all of it. */
export function fill(parts: readonly Box[], blockSize: Point): boolean {
  return parts.reduce((voxels, part) => voxels + volumeOf(sizeOf(part)), 0) === volumeOf(blockSize);
}

/** Where the first span that does not end before block x of row y begins. */
function firstSpanFrom(spans: Int32Array, x: number, y: number): number {
  let low = 0;
  for (let high = spans.length / SPAN; low < high;) {
    const middle = (low + high) >>> 1;
    if ((spans[SPAN * middle] - y || spans[SPAN * middle + 2] - x) < 0) low = middle + 1;
    else high = middle;
  }
  return SPAN * low;
}

/** With `voxels`, only the layers that those touch. They may reach past the coordinates that a region can have. */
export async function readRegion(view: View, { blockSize }: RoiSettings, voxels?: Box): Promise<Region> {
  const blocks = voxels && blocksTouching(voxels, blockSize);
  const keyNear = (z: number): Key => layerKey(Math.min(Math.max(z, -(2 ** 31)), 2 ** 31 - 1));
  const range = blocks ? { from: keyNear(blocks.min[2]), before: `${keyNear(blocks.max[2])}\0` } : withPrefix(LAYERS);
  const layers = new Map<number, Int32Array>();
  for await (const entries of view.scan(range))
    for (const { key, value } of entries) layers.set(readInt32(key, LAYERS.length), viewAs(Int32Array, value));
  return new Region(blockSize, layers);
}

export function roiNamed(named: NamedVersion, name: string, caller: Caller): InstanceVersion<RoiSettings> {
  const instance = instanceNamed(named.snapshot.state, name);
  if (instance.typeName !== "roi") throw new InvalidInputError(`${quote(name)} is a ${instance.typeName}, not a roi`);
  return new InstanceVersion(named, instance, caller) as InstanceVersion<RoiSettings>;
}
