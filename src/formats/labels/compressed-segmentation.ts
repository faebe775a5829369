// Neuroglancer's compressed segmentation, with cells of 8x8x8. See docs/formats/compressed-segmentation.md.
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../bytes.js";
import { volumeOf } from "../geometry.js";
import { inWorkspace } from "../simd.js";
import { select, type AnyBlock } from "./zipped-block.js";

/** A cell's header has 24 bits for the offset of its table. */
const MAX_TABLE_OFFSET = 2 ** 24;

/** Each sub-block becomes one cell. The bytes are lent to `use`, in the workspace. */
export function withCompressedSegmentation<T>(block: AnyBlock, use: (bytes: Uint8Array) => T): T {
  return inWorkspace((space) => {
    const { kernels } = space;
    select(space, block);
    // The headers come first, then the palette, into which solid cells point, then the other tables, then the values.
    const palette = 2 * volumeOf(block.grid);
    const tables = palette + 2 * block.labels.length;
    const values = tables + kernels.tableWords();
    if (values > MAX_TABLE_OFFSET)
      throw new InvalidInputError("this volume has too many labels for compressed segmentation; ask for a smaller one");

    const length = 4 * (1 + values + kernels.valueWords());
    const at = space.reserve(length);
    const file = asBuffer(space.bytesAt(at, length));
    const channel = file.writeUInt32LE(1); // where the only channel begins
    file.set(asBuffer(block.labels), channel + 4 * palette);
    kernels.transcode(at + channel, palette, tables, values);
    return use(file);
  });
}
