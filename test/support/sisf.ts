// SISF archives, written voxel by voxel from docs/formats/sisf.md.
import { upTo } from "../../src/collections.js";
import { asBuffer } from "../../src/formats/bytes.js";
import { boxAt, pointOf, pointsOf, type Point } from "../../src/formats/geometry.js";
import { zstd } from "../../src/formats/zstd.js";

export type Painter = (point: Point, channel: number, scale: number) => number;

export interface Plan {
  size?: Point;
  tile?: Point;
  chunk?: Point;
  channels?: number;
  scales?: number[];
  /** Bytes in a voxel, as the metadata has it and as each tile has it. */
  width?: 1 | 2;
  widthOf?: (name: string) => 1 | 2;
  isZstd?: boolean;
  /** What each tile stores on every side of its share. */
  overlap?: number;
  paint?: Painter;
}

export const SIZE: Point = [21, 14, 9];

/** No two voxels of a small archive are alike. */
export const distinct: Painter = ([x, y, z], channel, scale) =>
  (1000 + x + 31 * y + 601 * z + 10007 * channel + 7001 * scale) & 0xffff;

const words = (...values: number[]) => asBuffer(Uint16Array.from(values));
const longs = (...values: number[]) => asBuffer(BigUint64Array.from(values, BigInt));

/** With z fastest. */
const zFirst = ([x, y, z]: Point) => [...pointsOf(boxAt([0, 0, 0], [z, y, x]))].map(([c, b, a]): Point => [a, b, c]);

export async function archiveFiles(plan: Plan): Promise<Record<string, Buffer>> {
  const { size = SIZE, tile = [12, 8, 6], chunk = [5, 3, 4], channels = 1, scales = [1], width = 2 } = plan;
  const { widthOf = () => width, isZstd = true, overlap = 0, paint = distinct } = plan;
  const files: Record<string, Buffer> = {
    "metadata.bin": Buffer.concat([words(1, 3 - width, channels, ...tile), longs(10, 12, 20, ...size)]),
  };
  for (const coord of zFirst(pointOf((axis) => Math.ceil(size[axis] / tile[axis]))))
    for (const channel of upTo(channels))
      for (const scale of scales) {
        const name = `chunk_${coord.join("_")}.${channel}.${scale}X`;
        const share = pointOf((a) => Math.max(1, Math.floor(Math.min(tile[a], size[a] - coord[a] * tile[a]) / scale)));
        const stored = pointOf((axis) => share[axis] + 2 * overlap);
        const [table, chunks] = [[] as Uint8Array[], [] as Uint8Array[]];
        let offset = 0;
        for (const at of zFirst(pointOf((axis) => Math.ceil(stored[axis] / chunk[axis])))) {
          const first = pointOf((a) => coord[a] * Math.floor(tile[a] / scale) + at[a] * chunk[a] - overlap);
          const values = zFirst(pointOf((a) => Math.min(chunk[a], stored[a] - at[a] * chunk[a]))).map((voxel) =>
            paint(
              pointOf((axis) => first[axis] + voxel[axis]),
              channel,
              scale,
            ),
          );
          const plain = asBuffer((widthOf(name) === 1 ? Uint8Array : Uint16Array).from(values));
          const bytes = isZstd ? await zstd(plain) : plain;
          table.push(longs(offset), asBuffer(Uint32Array.of(bytes.length)));
          chunks.push(bytes);
          offset += bytes.length;
        }
        const crop = share.flatMap((side) => [overlap, overlap + side]);
        const header = [words(1, 3 - widthOf(name), 1, Number(isZstd), ...chunk), longs(...stored, ...crop)];
        files[`data/${name}.data`] = Buffer.concat(chunks);
        files[`meta/${name}.meta`] = Buffer.concat([...header, ...table]);
      }
  return files;
}
