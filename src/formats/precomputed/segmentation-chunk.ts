// Compressed segmentation to and from plain voxels, with any cell size. See docs/formats/compressed-segmentation.md.
import { InvalidInputError } from "../../errors.js";
import { Int32List, viewAs } from "../bytes.js";
import { boxAt, overlapOf, pointOf, pointsOf, sizeOf, volumeOf, type Box, type Point } from "../geometry.js";
import { LabelTable } from "../labels/label-table.js";
import { sampleBytesOf, stridesOf, type VoxelArray } from "../voxel-array.js";

const INDEX_BITS = [0, 1, 2, 4, 8, 16, 32];
const MAX_TABLE_OFFSET = 2 ** 24 - 1;

function cellsOf(chunk: Box, cellSize: Point): Point {
  return pointOf((axis) => Math.ceil(sizeOf(chunk)[axis] / cellSize[axis]));
}

function damaged(): InvalidInputError {
  return new InvalidInputError("its compressed segmentation is cut short or damaged");
}

/** Writes the voxels of the chunk that lie in the target, which holds zeros there. */
export function paintSegmentation(bytes: Uint8Array, chunk: Box, cellSize: Point, target: VoxelArray): void {
  const shared = overlapOf(chunk, target.box);
  if (!shared) return;
  const [file, voxels] = [viewAs(Int32Array, bytes), viewAs(Int32Array, target.bytes)];
  const words = sampleBytesOf(target.type) / 4;
  const [cells, [cellX, cellY, cellZ]] = [cellsOf(chunk, cellSize), cellSize];
  const [, rowStep, planeStep, channelStep] = stridesOf(target.box).map((step) => step * words);
  // From here on, coordinates are the chunk's own.
  const [minX, minY, minZ] = pointOf((axis) => shared.min[axis] - chunk.min[axis]);
  const [endX, endY, endZ] = pointOf((axis) => shared.max[axis] + 1 - chunk.min[axis]);
  const [shiftX, shiftY, shiftZ] = pointOf((axis) => chunk.min[axis] - target.box.min[axis]);

  for (let channel = 0; channel < target.channels; channel++) {
    const start = file[channel];
    if (!(start >= 0 && start + 2 * volumeOf(cells) <= file.length)) throw damaged();
    const origin = channel * channelStep + shiftZ * planeStep + shiftY * rowStep + shiftX * words;
    for (let z0 = minZ - (minZ % cellZ); z0 < endZ; z0 += cellZ)
      for (let y0 = minY - (minY % cellY); y0 < endY; y0 += cellY)
        for (let x0 = minX - (minX % cellX); x0 < endX; x0 += cellX) {
          const header = start + 2 * (((z0 / cellZ) * cells[1] + y0 / cellY) * cells[0] + x0 / cellX);
          const table = start + (file[header] & MAX_TABLE_OFFSET);
          const bits = file[header] >>> 24;
          const values = start + (file[header + 1] >>> 0);
          if (!INDEX_BITS.includes(bits) || table + words > file.length) throw damaged();
          if (bits > 0 && values + (bits * cellX * cellY * cellZ) / 32 > file.length) throw damaged();
          if (bits === 0 && (file[table] | file[table + words - 1]) === 0) continue;
          const firstX = Math.max(x0, minX);
          const length = Math.min(x0 + cellX, endX) - firstX;
          for (let z = Math.max(z0, minZ); z < Math.min(z0 + cellZ, endZ); z++)
            for (let y = Math.max(y0, minY); y < Math.min(y0 + cellY, endY); y++) {
              const bit = bits * (((z - z0) * cellY + y - y0) * cellX + firstX - x0);
              const to = origin + z * planeStep + y * rowStep + firstX * words;
              paintRow(file, table, bits === 0 ? 0 : values, bit, bits, voxels, to, length, words);
            }
        }
  }
}

function paintRow(
  file: Int32Array,
  table: number,
  values: number,
  bit: number,
  bits: number,
  voxels: Int32Array,
  to: number,
  length: number,
  words: number,
): void {
  const mask = bits === 32 ? -1 : (1 << bits) - 1;
  for (const end = to + length * words; to < end; to += words, bit += bits) {
    const label = table + words * ((file[values + (bit >>> 5)] >>> bit) & mask);
    if (label < 0 || label + words > file.length) throw damaged();
    voxels[to] = file[label];
    if (words === 2) voxels[to + 1] = file[label + 1];
  }
}

/** Cells with the same labels share a table. */
export function encodeSegmentation(chunk: VoxelArray, cellSize: Point): Uint8Array {
  const file = new Int32List(2 ** 14);
  file.extend(chunk.channels);
  const cells = cellsOf(chunk.box, cellSize);
  const words = sampleBytesOf(chunk.type) / 4;
  const indices = new Int32Array(volumeOf(cellSize));
  for (let channel = 0; channel < chunk.channels; channel++) {
    const start = file.extend(2 * volumeOf(cells));
    const tables = new Map<string, number>();
    file.values[channel] = start;
    let header = start;
    for (const cell of pointsOf(boxAt([0, 0, 0], cells))) {
      const labels = indexCell(chunk, channel, cell, cellSize, indices);
      const bits = INDEX_BITS.find((each) => labels.size <= 2 ** each) ?? 32;
      const values = file.extend(Math.ceil((bits * indices.length) / 32));
      for (let at = 0; bits > 0 && at < indices.length; at++)
        file.values[values + ((bits * at) >>> 5)] |= indices[at] << (bits * at);
      const entries = labels.words.subarray(0, 2 * labels.size).filter((_, at) => at % 2 < words);
      const key = entries.join();
      let table = tables.get(key);
      if (table === undefined) {
        tables.set(key, (table = file.extend(entries.length)));
        file.values.set(entries, table);
      }
      if (table - start > MAX_TABLE_OFFSET)
        throw new InvalidInputError("a chunk has too many labels for compressed segmentation; use smaller chunks");
      file.values[header++] = (table - start) | (bits << 24);
      file.values[header++] = values - start;
    }
  }
  return viewAs(Uint8Array, file.toArray());
}

/** Gives the cell's labels, and writes each voxel's number among them to `indices`. Past the chunk's edge that is 0. */
function indexCell(chunk: VoxelArray, channel: number, cell: Point, cellSize: Point, indices: Int32Array): LabelTable {
  const [voxels, wide] = [viewAs(Int32Array, chunk.bytes), chunk.type === "uint64"];
  const [, rowStep, planeStep, channelStep] = stridesOf(chunk.box);
  const [x0, y0, z0] = pointOf((axis) => cell[axis] * cellSize[axis]);
  const [width, height, depth] = pointOf((axis) =>
    Math.min(cellSize[axis], sizeOf(chunk.box)[axis] - cell[axis] * cellSize[axis]),
  );
  const labels = new LabelTable();
  indices.fill(0);
  for (let z = 0, low = 0, high = 0, index = -1; z < depth; z++)
    for (let y = 0; y < height; y++) {
      const from = channel * channelStep + (z0 + z) * planeStep + (y0 + y) * rowStep + x0;
      const to = (z * cellSize[1] + y) * cellSize[0];
      for (let x = 0; x < width; x++) {
        const nextLow = voxels[wide ? 2 * (from + x) : from + x];
        const nextHigh = wide ? voxels[2 * (from + x) + 1] : 0;
        if (nextLow !== low || nextHigh !== high || index < 0) index = labels.add((low = nextLow), (high = nextHigh));
        indices[to + x] = index;
      }
    }
  return labels;
}
