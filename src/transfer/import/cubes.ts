// The units of an import: aligned cubes, numbered in the same way by every part and every run.
import type { Source } from "../../files/volumes/source.js";
import {
  blocksTouching,
  boxAt,
  compareMorton,
  originOfBlock,
  overlapOf,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { byteLengthOf, type SampleFormat } from "../../formats/voxel-array.js";
import { refuseAbove } from "../../limits.js";
import type { Part } from "../engine/job.js";
import { VOLUME_FORMATS } from "../engine/server-source.js";
import { tilesOf } from "../engine/tiles.js";
import { refuseFarBox } from "../pieces.js";
import type { InstanceType } from "./instance.js";
import type { Progress } from "./journal.js";

/** A cube of labels is one commit, and covers whole blocks of three lower scales. */
const BLOCKS_ALONG_CUBE = 8;
/** A thread holds a few times this, and twelve of them stay within 1 GB. */
const PIECE_BYTES = 2 ** 23;

export interface Cube {
  readonly number: number;
  /** What it has of the source. */
  readonly box: Box;
}

/** The cubes from `first` up to `end`. */
export interface Share {
  readonly first: number;
  readonly end: number;
}

export function shareIn({ count }: { count: number }, { index, count: parts }: Part): Share {
  return { first: Math.ceil((count * index) / parts), end: Math.ceil((count * (index + 1)) / parts) };
}

/** One layer of cubes follows another, since slices can only be read so. Within a layer they are in Morton order. */
export class Cubes {
  readonly count: number;
  readonly box: Box;
  /** Of what one thread encodes at a time. An image has no lower scales, so its cube is one piece. */
  readonly pieceShape: Point;
  private readonly shape: Point;
  private readonly firstLayer: Point[];

  constructor(
    source: Source,
    type: InstanceType,
    readonly blockSize: Point,
  ) {
    this.box = source.box;
    refuseFarBox(this.box, blockSize, "the volume");
    refuseAbove(4 * PIECE_BYTES, byteLengthOf(VOLUME_FORMATS[type], blockSize), "bytes in a block of the instance");
    const cube = pointOf((axis) => BLOCKS_ALONG_CUBE * blockSize[axis]);
    const longest = type === "labelmap" ? cube : sizeOf(this.box);
    this.pieceShape = pieceShapeFor(VOLUME_FORMATS[type], blockSize, source.grain, longest);
    this.shape = type === "labelmap" ? cube : this.pieceShape;
    const { min, max } = blocksTouching(this.box, this.shape);
    refuseAbove(2 ** 20, (max[0] - min[0] + 1) * (max[1] - min[1] + 1), "cubes in one layer of the volume");
    this.firstLayer = [...pointsOf({ min, max: [max[0], max[1], min[2]] })].sort(compareMorton);
    this.count = volumeOf(sizeOf({ min, max }));
  }

  /** Layer by layer. Without `progress`, all of the share. */
  *pendingIn({ first, end }: Share, progress?: Progress): Generator<Cube[]> {
    const { length } = this.firstLayer;
    const pendingFrom = (number: number): number => progress?.nextPending(number) ?? number;
    let layer: Cube[] = [];
    for (let number = pendingFrom(first); number < end;) {
      const [[x, y, z], up] = [this.firstLayer[number % length], Math.floor(number / length)];
      const whole = boxAt(originOfBlock([x, y, z + up], this.shape), this.shape);
      layer.push({ number, box: overlapOf(whole, this.box) as Box });
      number = pendingFrom(number + 1);
      if (number < end && number < (up + 1) * length) continue;
      yield layer;
      layer = [];
    }
  }

  /** In Morton order. */
  piecesOf({ box }: Cube): Box[] {
    return [...tilesOf(box, [0, 0, 0], this.pieceShape)].sort((a, b) => compareMorton(a.min, b.min));
  }
}

export function voxelsIn(layers: Iterable<readonly Cube[]>): number {
  let voxels = 0;
  for (const layer of layers) for (const { box } of layer) voxels += volumeOf(sizeOf(box));
  return voxels;
}

/** Whole blocks, grown along whichever axis holds the fewest grains, so that few of those are decoded twice. */
function pieceShapeFor(format: SampleFormat, blockSize: Point, grain: Point, longest: Point): Point {
  const shape: [number, number, number] = [...blockSize];
  while (2 * byteLengthOf(format, shape) <= PIECE_BYTES) {
    const axis = [0, 1, 2]
      .filter((each) => shape[each] < longest[each])
      .sort((a, b) => shape[a] / grain[a] - shape[b] / grain[b])
      .at(0);
    if (axis === undefined) break;
    shape[axis] *= 2;
  }
  return shape;
}
