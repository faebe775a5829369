// Plain voxels of any width, and copying between them.
import { viewAs } from "../../formats/bytes.js";
import { boxAt, originOfBlock, pointOf, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import type { VoxelFormat } from "../../formats/image-block.js";

/** A box's voxels, x fastest. */
export interface Raster {
  readonly box: Box;
  readonly voxelBytes: number;
  readonly bytes: Uint8Array;
}

/** Below this many bytes, a loop copies a row faster than a call does. */
const SHORT_ROW = 128;

export function blankRaster(box: Box, voxelBytes: number): Raster {
  return { box, voxelBytes, bytes: new Uint8Array(voxelBytes * volumeOf(sizeOf(box))) };
}

export function samplesOf(bytes: Uint8Array, { sampleBytes }: VoxelFormat): Uint8Array | Uint16Array {
  return sampleBytes === 1 ? bytes : viewAs(Uint16Array, bytes);
}

export function boxOfBlock(coord: Point, blockSize: Point): Box {
  return boxAt(originOfBlock(coord, blockSize), blockSize);
}

/** Of boxes that do overlap. */
export function commonBox(a: Box, b: Box): Box {
  return {
    min: pointOf((axis) => Math.max(a.min[axis], b.min[axis])),
    max: pointOf((axis) => Math.min(a.max[axis], b.max[axis])),
  };
}

/** The position of a voxel's first byte, and the bytes from one row and one plane to the next. */
function stridesOf({ box, voxelBytes }: Raster, [x, y, z]: Point): [start: number, row: number, plane: number] {
  const [width, height] = sizeOf(box);
  const [row, plane] = [voxelBytes * width, voxelBytes * width * height];
  return [(z - box.min[2]) * plane + (y - box.min[1]) * row + (x - box.min[0]) * voxelBytes, row, plane];
}

/** The box lies within both. */
export function copyBox(from: Raster, to: Raster, box: Box = commonBox(from.box, to.box)): void {
  const [width, height, depth] = sizeOf(box);
  const [[fromStart, fromRow, fromPlane], [toStart, toRow, toPlane]] = [
    stridesOf(from, box.min),
    stridesOf(to, box.min),
  ];
  const rowBytes = width * from.voxelBytes;
  const rows = rowBytes === fromRow && rowBytes === toRow ? 1 : height;
  const length = (rowBytes * height) / rows;
  const [source, target] = [from, to].map(({ bytes }) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
  for (let z = 0; z < depth; z++)
    for (let y = 0; y < rows; y++) {
      const read = fromStart + z * fromPlane + y * fromRow;
      const write = toStart + z * toPlane + y * toRow;
      if (length > SHORT_ROW) {
        to.bytes.set(from.bytes.subarray(read, read + length), write);
        continue;
      }
      let i = 0;
      for (; i + 4 <= length; i += 4) target.setInt32(write + i, source.getInt32(read + i, true), true);
      for (; i < length; i++) target.setUint8(write + i, source.getUint8(read + i));
    }
}

/** Sets every byte of a box that lies within the raster. */
export function fillBox(raster: Raster, box: Box, byte: number): void {
  const [width, height, depth] = sizeOf(box);
  const [start, row, plane] = stridesOf(raster, box.min);
  for (let z = 0; z < depth; z++)
    for (let y = 0, at = start + z * plane; y < height; y++, at += row)
      raster.bytes.fill(byte, at, at + width * raster.voxelBytes);
}
