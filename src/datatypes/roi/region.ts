// A region of interest: a set of blocks, kept as runs along x, with a row for each layer of z.
import { InvalidInputError, quote } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import { blockContaining, blocksTouching, type Box, type Point } from "../../formats/geometry.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { InstanceVersion, instanceNamed } from "../../versions/instance-version.js";
import { int32, KeyClass, readInt32, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { Caller, NamedVersion } from "../../versions/repo.js";

export interface RoiSettings {
  readonly blockSize: Point;
}

/** The int32 of a span: y, and the first and the last x. */
export const SPAN = 3;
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
    let low = 0;
    for (let high = spans.length / SPAN; low < high;) {
      const middle = (low + high) >>> 1;
      if ((spans[SPAN * middle] - y || spans[SPAN * middle + 2] - x) < 0) low = middle + 1;
      else high = middle;
    }
    return spans[SPAN * low] === y && spans[SPAN * low + 1] <= x;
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
}

/** With `voxels`, only the layers that those touch. */
export async function readRegion(view: View, { blockSize }: RoiSettings, voxels?: Box): Promise<Region> {
  const blocks = voxels && blocksTouching(voxels, blockSize);
  const range = blocks ? { from: layerKey(blocks.min[2]), before: `${layerKey(blocks.max[2])}\0` } : withPrefix(LAYERS);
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
