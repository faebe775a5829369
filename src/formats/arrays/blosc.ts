// Blosc 1, as https://github.com/Blosc/c-blosc/blob/main/README_CHUNK_FORMAT.rst describes it.
// numcodecs is not used, since it ignores a block that fails to decode and gives whatever its memory held.
import { asBuffer } from "../bytes.js";
import { unlz4 } from "../lz4.js";
import { damaged, unshuffle, unzlib, unzstd } from "./decompress.js";

const HEADER_BYTES = 16;
const VERSION = 2;
const FLAGS = { shuffled: 1, uncompressed: 2, bitShuffled: 4, unsplit: 16 };
/** A block is split into a stream for each byte of an item, unless there would be too many or they would be too short. */
const STREAMS = { most: 16, leastBytes: 128 };

type Decompressor = (bytes: Uint8Array, length: number) => Uint8Array | Promise<Uint8Array>;

/** By the highest three bits of the flags. */
const DECOMPRESSORS: readonly Decompressor[] = [unblosclz, unlz4, unsnappy, unzlib, unzstd];

function refuse(reason: string): never {
  throw damaged("blosc", reason);
}

export async function unblosc(stored: Uint8Array, maxLength: number): Promise<Uint8Array> {
  const bytes = asBuffer(stored);
  const take = (at: number, length: number): Buffer =>
    at + length <= bytes.length ? bytes.subarray(at, at + length) : refuse("it is cut short");
  const [version, , flags, itemBytes] = take(0, HEADER_BYTES);
  const [length, blockBytes, storedBytes] = [4, 8, 12].map((at) => bytes.readUInt32LE(at));
  take(0, storedBytes);
  if (length > maxLength) refuse(`it holds more than ${maxLength} bytes`);
  if (version > VERSION) refuse(`its version is ${version}, and only Blosc 1 can be read`);
  if (flags & FLAGS.uncompressed) return take(HEADER_BYTES, length);
  const decompress = DECOMPRESSORS.at(flags >> 5);
  if (!decompress || itemBytes === 0 || blockBytes === 0) refuse("its header is wrong");

  const maySplit =
    !(flags & FLAGS.unsplit) && itemBytes <= STREAMS.most && blockBytes >= itemBytes * STREAMS.leastBytes;
  const [result, scratch] = [new Uint8Array(length), new Uint8Array(Math.min(length, blockBytes))];
  for (let number = 0; number * blockBytes < length; number++) {
    const items = result.subarray(number * blockBytes, (number + 1) * blockBytes);
    const block = scratch.subarray(0, items.length);
    const streamBytes = maySplit && block.length === blockBytes ? blockBytes / itemBytes : block.length;
    if (!Number.isInteger(streamBytes)) refuse("its header is wrong");
    for (let to = 0, from = take(HEADER_BYTES + 4 * number, 4).readUInt32LE(); to < block.length; to += streamBytes) {
      const stream = take(from + 4, take(from, 4).readUInt32LE());
      const plain = stream.length === streamBytes ? stream : await decompress(stream, streamBytes);
      if (plain.length !== streamBytes) refuse(`block ${number} has the wrong length`);
      block.set(plain, to);
      from += 4 + stream.length;
    }
    if (flags & FLAGS.shuffled && itemBytes > 1) unshuffle(block, itemBytes, items);
    else {
      items.set(block);
      if (flags & FLAGS.bitShuffled) unshuffleBits(block, itemBytes, items);
    }
  }
  return result;
}

/** From a row for each bit of an item. Blosc leaves a block alone unless its items fill whole bytes of a row. */
function unshuffleBits(rows: Uint8Array, itemBytes: number, items: Uint8Array): void {
  const rowBytes = Math.floor(rows.length / itemBytes) / 8;
  if (!Number.isInteger(rowBytes)) return;
  for (let place = 0; place < itemBytes; place++)
    for (let column = 0; column < rowBytes; column++) {
      // Eight rows give a byte each of eight items. Multiplying spreads four bits over the four bytes of a word.
      let low = 0;
      let high = 0;
      for (let bit = 0, from = 8 * place * rowBytes + column; bit < 8; bit++, from += rowBytes) {
        low |= (((rows[from] & 15) * 0x204081) & 0x01010101) << bit;
        high |= (((rows[from] >> 4) * 0x204081) & 0x01010101) << bit;
      }
      for (let item = 0, to = 8 * column * itemBytes + place; item < 4; item++, to += itemBytes) {
        items[to] = low >> (8 * item);
        items[to + 4 * itemBytes] = high >> (8 * item);
      }
    }
}

/** Blosc's own compression: runs of up to 32 literals, and copies of what came before. */
function unblosclz(input: Uint8Array, length: number): Uint8Array {
  const [LONG, FAR] = [9, 8192];
  const output = new Uint8Array(length);
  let to = 0;
  for (let at = 1, code = input[0] & 31; at < input.length; code = input[at++]) {
    if (code < 32) {
      if (at + code >= input.length || to + code >= length) refuse("a literal is out of bounds");
      for (const end = at + code + 1; at < end;) output[to++] = input[at++];
      continue;
    }
    let count = 2 + (code >> 5);
    for (let more = count === LONG; more; more = input[at++] === 255) count += input[at];
    let distance = 1 + ((code & 31) << 8) + input[at++];
    if (distance === FAR) distance += 256 * input[at++] + input[at++];
    // Past the end of the input they are NaN.
    if (!(distance <= to && to + count <= length)) refuse("a copy is out of bounds");
    if (distance === 1) output.fill(output[to - 1], to, (to += count));
    else for (const end = to + count; to < end; to++) output[to] = output[to - distance];
  }
  return output.subarray(0, to);
}

async function unsnappy(input: Uint8Array, length: number): Promise<Uint8Array> {
  const [{ snappyUncompress }, output] = [await import("hyparquet"), new Uint8Array(length)];
  try {
    snappyUncompress(input, output);
  } catch (cause) {
    throw damaged("snappy", cause);
  }
  return output;
}
