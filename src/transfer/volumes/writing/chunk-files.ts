// A file for each chunk. That of a unit's last chunk is written last, and so shows that the unit is whole.
import { forEachAhead } from "../../../concurrency.js";
import type { Folder } from "../../../files/folders/folder.js";
import type { Point } from "../../../formats/geometry.js";
import type { ChunkGrid } from "../../../formats/precomputed/chunk-grid.js";
import { shardBitsFor } from "../../../formats/precomputed/volume-info.js";
import type { Filing } from "./layout.js";

export const WRITES_AT_ONCE = 16;

export function chunkFiles(folder: Folder, key: string, grid: ChunkGrid, nameOf: (chunk: Point) => string): Filing {
  return {
    cellBits: shardBitsFor(grid),
    fileOf: ({ max }) => nameOf(max),
    begin({ file }) {
      let last: Uint8Array | undefined;
      return Promise.resolve({
        add: (chunks) =>
          forEachAhead(chunks, WRITES_AT_ONCE, async ({ chunk, bytes }) => {
            if (nameOf(chunk) === file) last = bytes;
            else await folder.write(`${key}/${nameOf(chunk)}`, bytes);
          }),
        finish: () => folder.write(`${key}/${file}`, last as Uint8Array),
        discard: () => Promise.resolve(),
      });
    },
  };
}
