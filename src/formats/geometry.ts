/** x, y, z. */
export type Point = readonly [number, number, number];
export type Axis = 0 | 1 | 2;

/** Both corners are inside. */
export interface Box {
  readonly min: Point;
  readonly max: Point;
}

/** A block coordinate has a sign and 20 bits, because a label index has no room for more. */
export const MAX_BLOCK_COORD = 2 ** 20 - 1;

export function pointOf(valueOn: (axis: Axis) => number): Point {
  return [valueOn(0), valueOn(1), valueOn(2)];
}

/** Point number `index` of a flat list of x, y, z. */
export function pointAt(coords: ArrayLike<number>, index: number): Point {
  return [coords[3 * index], coords[3 * index + 1], coords[3 * index + 2]];
}

export function pointsIn(coords: ArrayLike<number>): Point[] {
  const points: Point[] = [];
  while (3 * points.length < coords.length) points.push(pointAt(coords, points.length));
  return points;
}

export function samePoint(a: Point, b: Point): boolean {
  return a[0] === b[0] && a[1] === b[1] && a[2] === b[2];
}

export function volumeOf(size: Point): number {
  return size[0] * size[1] * size[2];
}

export function boxAt(origin: Point, size: Point): Box {
  return { min: origin, max: pointOf((axis) => origin[axis] + size[axis] - 1) };
}

export function sizeOf(box: Box): Point {
  return pointOf((axis) => box.max[axis] - box.min[axis] + 1);
}

export function contains(box: Box, point: Point): boolean {
  return point.every((value, axis) => value >= box.min[axis] && value <= box.max[axis]);
}

export function unionOf(a: Box, b: Box): Box {
  return {
    min: pointOf((axis) => Math.min(a.min[axis], b.min[axis])),
    max: pointOf((axis) => Math.max(a.max[axis], b.max[axis])),
  };
}

export function overlapOf(a: Box, b: Box): Box | undefined {
  const min = pointOf((axis) => Math.max(a.min[axis], b.min[axis]));
  const max = pointOf((axis) => Math.min(a.max[axis], b.max[axis]));
  return min.every((value, axis) => value <= max[axis]) ? { min, max } : undefined;
}

export function sameBox(a: Box, b: Box): boolean {
  return samePoint(a.min, b.min) && samePoint(a.max, b.max);
}

/** As `--bounds` takes it: the second corner is outside. */
export function describeBox({ min, max }: Box): string {
  return `${min.join()}:${max.map((last) => last + 1).join()}`;
}

export function shifted({ min, max }: Box, by: Point): Box {
  return { min: pointOf((axis) => min[axis] + by[axis]), max: pointOf((axis) => max[axis] + by[axis]) };
}

export function widened({ min, max }: Box, margin: number): Box {
  return { min: pointOf((axis) => min[axis] - margin), max: pointOf((axis) => max[axis] + margin) };
}

/** The smallest box around one point or more. */
export function boundsOf(points: readonly Point[]): Box {
  return points.map((point) => ({ min: point, max: point })).reduce(unionOf);
}

export function blockContaining(voxel: Point, blockSize: Point): Point {
  return pointOf((axis) => Math.floor(voxel[axis] / blockSize[axis]));
}

export function originOfBlock(coord: Point, blockSize: Point): Point {
  return pointOf((axis) => coord[axis] * blockSize[axis]);
}

/** The coordinates of the blocks that a box of voxels touches. */
export function blocksTouching(voxels: Box, blockSize: Point): Box {
  return { min: blockContaining(voxels.min, blockSize), max: blockContaining(voxels.max, blockSize) };
}

export function voxelsOfBlocks(blocks: Box, blockSize: Point): Box {
  return {
    min: originOfBlock(blocks.min, blockSize),
    max: pointOf((axis) => (blocks.max[axis] + 1) * blockSize[axis] - 1),
  };
}

export function alignedAround(box: Box, blockSize: Point): Box {
  return voxelsOfBlocks(blocksTouching(box, blockSize), blockSize);
}

/** Every point of a box, x fastest. */
export function* pointsOf({ min, max }: Box): Generator<Point> {
  for (let z = min[2]; z <= max[2]; z++)
    for (let y = min[1]; y <= max[1]; y++) for (let x = min[0]; x <= max[0]; x++) yield [x, y, z];
}

/** The block of the next lower scale that covers this one. */
export function parentOf(coord: Point): Point {
  return pointOf((axis) => coord[axis] >> 1);
}

/** Which eighth of its parent a block is: bit 0 for x, bit 1 for y, bit 2 for z. */
export function octantOf([x, y, z]: Point): number {
  return (x & 1) | ((y & 1) << 1) | ((z & 1) << 2);
}

/** Morton order, in which the blocks under one parent are neighbours at every scale. */
export function compareMorton(a: Point, b: Point): number {
  let deciding = 2;
  for (const axis of [1, 0]) if (Math.clz32(a[axis] ^ b[axis]) < Math.clz32(a[deciding] ^ b[deciding])) deciding = axis;
  return a[deciding] - b[deciding];
}
