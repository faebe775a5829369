// The body of GET and POST blocks. See docs/formats/label-block.md.
import { InvalidInputError } from "../../errors.js";
import { ChunkReader, viewAs } from "../bytes.js";
import type { Point } from "../geometry.js";

export const HEADER_BYTES = 16;

export interface StreamedBlock {
  readonly coord: Point;
  /** Still compressed. */
  readonly bytes: Uint8Array;
}

export async function* decodeBlockStream(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  maxLength: number,
): AsyncGenerator<StreamedBlock> {
  const reader = new ChunkReader(chunks);
  try {
    while (!(await reader.atEnd())) {
      const header = await reader.read(HEADER_BYTES);
      if (header.length < HEADER_BYTES) throw new InvalidInputError("the block stream ends within a block's header");
      const [x, y, z, length] = viewAs(Int32Array, header);
      if (length < 0 || length > maxLength)
        throw new InvalidInputError(`block ${x},${y},${z} claims ${length} bytes, and can have 0 to ${maxLength}`);
      const bytes = await reader.read(length);
      if (bytes.length < length)
        throw new InvalidInputError(
          `the block stream ends after ${bytes.length} of the ${length} bytes of block ${x},${y},${z}`,
        );
      yield { coord: [x, y, z], bytes };
    }
  } finally {
    await reader.close();
  }
}

export function encodeBlockStream(blocks: readonly StreamedBlock[]): Buffer {
  const stream = Buffer.allocUnsafe(blocks.reduce((sum, { bytes }) => sum + HEADER_BYTES + bytes.length, 0));
  let at = 0;
  for (const { coord, bytes } of blocks) {
    for (const value of coord) at = stream.writeInt32LE(value, at);
    stream.set(bytes, (at = stream.writeInt32LE(bytes.length, at)));
    at += bytes.length;
  }
  return stream;
}
