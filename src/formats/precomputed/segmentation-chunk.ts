// Compressed segmentation to and from plain voxels, with any cell size. See docs/formats/compressed-segmentation.md.
import { upTo } from "../../collections.js";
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
  const words = sampleBytesOf(target.type) >> 2;
  const steps = Int32Array.from(stridesOf(target.box), (step) => step * words);
  const cells = cellsOf(chunk, cellSize);
  // Along each axis: a cell's share of its number, of the number of its first painted voxel, and of that voxel's place.
  const [xs, ys, zs] = [
    [1, 1],
    [cells[0], cellSize[0]],
    [cells[0] * cells[1], cellSize[0] * cellSize[1]],
  ].map(([cellStep, voxelStep], axis) =>
    upTo(cells[axis])
      .map((place) => {
        const corner = chunk.min[axis] + place * cellSize[axis];
        const [first, last] = [
          Math.max(corner, shared.min[axis]),
          Math.min(corner + cellSize[axis] - 1, shared.max[axis]),
        ];
        const to = (first - target.box.min[axis]) * steps[axis];
        return {
          cell: (place * cellStep) | 0,
          voxel: ((first - corner) * voxelStep) | 0,
          to: to | 0,
          length: (last - first + 1) | 0,
        };
      })
      .filter(({ length }) => length > 0),
  );

  for (let channel = 0; channel < target.channels; channel++) {
    const start = file[channel];
    if (!(start >= 0 && start + 2 * volumeOf(cells) <= file.length)) throw damaged();
    for (const z of zs)
      for (const y of ys)
        for (const x of xs) {
          const header = start + 2 * (z.cell + y.cell + x.cell);
          const table = start + (file[header] & MAX_TABLE_OFFSET);
          const bits = file[header] >>> 24;
          const values = bits === 0 ? 0 : start + (file[header + 1] >>> 0);
          if (!INDEX_BITS.includes(bits) || table + words > file.length) throw damaged();
          if (values + (bits * volumeOf(cellSize)) / 32 > file.length) throw damaged();
          if (bits === 0 && (file[table] | file[table + words - 1]) === 0) continue;
          const to = channel * steps[3] + z.to + y.to + x.to;
          for (let plane = 0; plane < z.length; plane++) {
            const voxel = z.voxel + y.voxel + x.voxel + plane * cellSize[0] * cellSize[1];
            paintPlane(
              file,
              table,
              values,
              bits,
              voxel,
              cellSize[0],
              voxels,
              to + plane * steps[2],
              steps[1],
              x.length,
              y.length,
              words,
            );
          }
        }
  }
}

/** One slice of a cell, from its voxel number `voxel` on. */
function paintPlane(
  file: Int32Array,
  table: number,
  values: number,
  bits: number,
  voxel: number,
  cellWidth: number,
  voxels: Int32Array,
  to: number,
  rowStep: number,
  width: number,
  height: number,
  words: number,
): void {
  const mask = bits === 32 ? -1 : (1 << bits) - 1;
  for (let y = 0; y < height; y++) {
    let bit = Math.imul(bits, voxel + y * cellWidth);
    for (let at = (to + y * rowStep) | 0, end = (at + width * words) | 0; at < end; at += words, bit += bits) {
      const label = table + words * ((file[(values + (bit >>> 5)) | 0] >>> bit) & mask);
      if (label < 0 || label + words > file.length) throw damaged();
      voxels[at] = file[label];
      if (words === 2) voxels[at + 1] = file[label + 1];
    }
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
