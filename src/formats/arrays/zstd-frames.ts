// The framing of zstd, RFC 8878. It is checked before a decoder runs, because that takes as much memory as the bytes
// ask for, and waits for ever for the rest of a frame that is cut short.
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../bytes.js";

const MAGIC = 0xfd2fb528;
/** With any value in its lowest four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const [REPEATED, COMPRESSED] = [1, 2];
const MAX_BLOCK_BYTES = 2 ** 17;

export interface ZstdContent {
  /** The sum of the lengths that frames state. A frame may leave its own out. */
  readonly stated: number;
  /** What the blocks could hold if each were full. */
  readonly most: number;
}

/** Refuses bytes that are not one or more whole frames. */
export function measureZstd(frames: Uint8Array): ZstdContent {
  const bytes = asBuffer(frames);
  let [at, stated, most] = [0, 0, 0];
  const skip = (length: number): number => {
    if (length > bytes.length - at) throw new InvalidInputError("it is cut short");
    return (at += length) - length;
  };
  const take = (width: number): number =>
    width === 8 ? take(4) + 2 ** 32 * take(4) : width && bytes.readUIntLE(skip(width), width);
  do {
    const start = at;
    const magic = take(4);
    if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) {
      skip(take(4));
      continue;
    }
    if (magic !== MAGIC)
      throw new InvalidInputError(start ? `${bytes.length - start} bytes follow its end` : "it is not a zstd frame");
    const flags = take(1);
    const isOneSegment = (flags >> 5) & 1;
    skip(1 - isOneSegment + [0, 1, 2, 4][flags & 3]);
    const width = [isOneSegment, 2, 4, 8][flags >> 6];
    stated += take(width) + (width === 2 ? 256 : 0);
    for (let header = 0; (header & 1) === 0;) {
      header = take(3);
      const [type, length] = [(header >> 1) & 3, header >> 3];
      skip(type === REPEATED ? 1 : length);
      most += type === COMPRESSED ? MAX_BLOCK_BYTES : length;
    }
    skip(flags & 4); // the checksum
  } while (at < bytes.length);
  if (stated > most) throw new InvalidInputError(`it claims ${stated} bytes, and holds at most ${most}`);
  return { stated, most };
}
