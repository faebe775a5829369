// Picture files for tests, written by other code than that which reads them.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "fast-png";
import type { Voxels } from "../support/voxels.js";

export function png(width: number, data: Uint8Array | Uint16Array, channels = 1): Uint8Array {
  const depth = data instanceof Uint16Array ? 16 : 8;
  return encode({ width, height: data.length / (width * channels), data, depth, channels });
}

/** A gray PNG for each z, named `s1.png` and on. Gives their glob. */
export function writeSlices(
  folder: string,
  voxels: Voxels,
  kind: typeof Uint8Array | typeof Uint16Array = Uint16Array,
) {
  const [width, height, depth] = voxels.size;
  const values = new kind(Array.from(voxels.labels, Number));
  mkdirSync(folder, { recursive: true });
  for (let z = 0; z < depth; z++)
    writeFileSync(
      join(folder, `s${z + 1}.png`),
      png(width, values.slice(z * width * height, (z + 1) * width * height)),
    );
  return join(folder, "*.png");
}

type Page = Uint8Array | Uint16Array | Uint32Array | Int32Array | Float32Array | BigUint64Array;

/** Big-endian, gray and not compressed, with each page's directory before its one strip. */
export function tiff(width: number, pages: Page[], moreTags: Record<number, number> = {}): Buffer {
  const parts = [Buffer.from("4d4d002a00000008", "hex")];
  let start = 8;
  for (const [index, page] of pages.entries()) {
    const size = page.BYTES_PER_ELEMENT;
    const strip = Buffer.from(page.slice().buffer);
    if (size > 1) strip[size === 2 ? "swap16" : size === 4 ? "swap32" : "swap64"]();
    const format = page instanceof Float32Array ? 3 : page instanceof Int32Array ? 2 : 1;
    const [height, directory] = [page.length / width, Buffer.alloc(200)];
    const tags = Object.entries({
      256: width,
      257: height,
      258: 8 * size,
      259: 1,
      262: 1,
      273: start + 200,
      277: 1,
      278: height,
      279: strip.length,
      339: format,
      ...moreTags,
    });
    let at = directory.writeUInt16BE(tags.length);
    for (const [tag, value] of tags) {
      at = directory.writeUInt32BE(1, directory.writeUInt16BE(3, directory.writeUInt16BE(Number(tag), at)));
      at = directory.writeUInt16BE(value, at) + 2;
    }
    start += directory.length + strip.length;
    directory.writeUInt32BE(index < pages.length - 1 ? start : 0, at);
    parts.push(directory, strip);
  }
  return Buffer.concat(parts);
}
