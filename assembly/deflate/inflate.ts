// Inflates one DEFLATE stream at a time, and only as far as it is asked to. It refuses whatever zlib refuses.
import { DISTANCE_SYMBOLS, END_OF_BLOCK, HEADER_ORDER, HEADER_SYMBOLS, LITERAL_SYMBOLS } from "./alphabets";
import {
  buildDecoder,
  DISTANCE_BITS,
  DISTANCE_ENTRIES,
  DISTANCES,
  END,
  LITERAL,
  LITERAL_BITS,
  LITERAL_ENTRIES,
  LITERALS,
  LONG,
  longEntry,
  RANGE,
  TABLE,
} from "./decoders";

const AT_HEADER = 0;
const IN_BLOCK = 1;
const ENDED = 2;
const DAMAGED = 3;
let state = ENDED;
let inLastBlock = false;

let input: usize = 0;
let inputEnd: usize = 0;
/** The stream's next bits, lowest first. They come from the bytes before `input`. */
let held: u64 = 0;
let heldBits = 0;
let outputStart: usize = 0;
let output: usize = 0;
let outputEnd: usize = 0;

const LENGTHS = memory.data(512);
/** For each distance below 16: the shuffle that repeats that many bytes, and how many whole repeats a vector holds, in bytes. */
const REPEATS = memory.data(16 * 16, 16);
const STRIDES = memory.data(16);
for (let distance = 1; distance < 16; distance++) {
  for (let lane = 0; lane < 16; lane++) store<u8>(16 * distance + lane, lane % distance, REPEATS);
  store<u8>(distance, 16 - (16 % distance), STRIDES);
}

/** It may read 32 bytes past the stream, and write 300 past the `length` that the stream is said to hold. */
export function beginInflating(from: usize, fromLength: usize, to: usize, length: usize): void {
  input = from;
  inputEnd = from + fromLength;
  outputStart = output = to;
  outputEnd = to + length;
  held = heldBits = 0;
  state = AT_HEADER;
}

/** Whether the output now reaches this address. */
export function inflateUpTo(end: usize): bool {
  while (output < end && output <= outputEnd && state < ENDED)
    state = state === AT_HEADER ? readHeader() : readSymbols(min(end, outputEnd + 1));
  return output >= end && state !== DAMAGED;
}

/** Whether the stream is sound, and ends exactly with its input and its output. */
export function inflateAll(): bool {
  inflateUpTo(outputEnd + 1);
  return state === ENDED && output === outputEnd && input - (heldBits >> 3) === inputEnd;
}

/** Past the end of the input, it gives zeros and stays where it is. */
function peek(): u64 {
  if (input <= inputEnd + 8) {
    held |= load<u64>(input) << heldBits;
    input += (63 - heldBits) >> 3;
  }
  heldBits |= 56;
  return held;
}

function take(bits: i32): i32 {
  const value = i32(peek()) & ((1 << bits) - 1);
  held >>= bits;
  heldBits -= bits;
  return value;
}

function readHeader(): i32 {
  inLastBlock = take(1) === 1;
  const type = take(2);
  if (type === 0) return copyStoredBlock();
  if (type === 3) return DAMAGED;
  const literals = type === 1 ? 288 : 257 + take(5);
  const distances = type === 1 ? 32 : 1 + take(5);
  if (type === 1) setFixedLengths();
  else if (literals > LITERAL_SYMBOLS || distances > DISTANCE_SYMBOLS || !readLengths(literals + distances))
    return DAMAGED;
  return load<u8>(END_OF_BLOCK, LENGTHS) > 0 &&
    buildDecoder(LITERALS, LITERAL_BITS, LENGTHS, literals, LITERAL_ENTRIES) &&
    buildDecoder(DISTANCES, DISTANCE_BITS, LENGTHS + literals, distances, DISTANCE_ENTRIES)
    ? IN_BLOCK
    : DAMAGED;
}

function copyStoredBlock(): i32 {
  const from = input - (heldBits >> 3) + 4;
  const length = usize(load<u16>(from - 4));
  if (from + length > inputEnd || output + length > outputEnd || (length ^ load<u16>(from - 2)) !== 0xffff)
    return DAMAGED;
  memory.copy(output, from, length);
  output += length;
  input = from + length;
  held = heldBits = 0;
  return inLastBlock ? ENDED : AT_HEADER;
}

function setFixedLengths(): void {
  memory.fill(LENGTHS, 8, 288);
  memory.fill(LENGTHS + 144, 9, 112);
  memory.fill(LENGTHS + 256, 7, 24);
  memory.fill(LENGTHS + 288, 5, 32);
}

function readLengths(count: i32): bool {
  memory.fill(LENGTHS, 0, HEADER_SYMBOLS);
  for (let i = 0, listed = 4 + take(4); i < listed; i++) store<u8>(load<u8>(i, HEADER_ORDER), take(3), LENGTHS);
  // This code borrows the decoder of distances. It has to be complete, so its two first codes must exist.
  if (!buildDecoder(DISTANCES, 7, LENGTHS, HEADER_SYMBOLS, LITERAL_ENTRIES) || load<i32>(DISTANCES + 4, TABLE) & LONG)
    return false;
  let filled = 0;
  while (filled < count) {
    const entry = load<i32>(DISTANCES + 4 * (i32(peek()) & 127), TABLE);
    const symbol = entry >> 16;
    take(entry & 255);
    if (symbol < 16) {
      store<u8>(filled++, symbol, LENGTHS);
      continue;
    }
    if (symbol === 16 && filled === 0) return false;
    const repeats = symbol === 16 ? 3 + take(2) : symbol === 17 ? 3 + take(3) : 11 + take(7);
    memory.fill(LENGTHS + filled, symbol === 16 ? load<u8>(filled - 1, LENGTHS) : 0, repeats);
    filled += repeats;
  }
  return filled === count;
}

function literalEntry(stream: u64): i32 {
  return load<i32>(4 * (i32(stream) & ((1 << LITERAL_BITS) - 1)), LITERALS + TABLE);
}

function valueOf(entry: i32, stream: u64): usize {
  return (entry >>> 16) + ((i32(stream) & ((1 << entry) - 1)) >>> ((entry >> 8) & 15));
}

/** Reads up to the end of the block, or until the output reaches `end`. The state is kept in locals meanwhile. */
function readSymbols(end: usize): i32 {
  peek();
  const lastInput = inputEnd + 8;
  const start = outputStart;
  let from = input;
  let to = output;
  let stream = held;
  let bits = heldBits;
  let next = IN_BLOCK;
  // Each entry is fetched before the branch that needs it, which shortens the wait after a wrong prediction.
  let entry = literalEntry(stream);
  while (to < end) {
    if (from > lastInput) return DAMAGED;
    // The stream is refilled to 64 bits, of which 56 or more are counted. A match takes up to 48, and a literal 15.
    stream |= load<u64>(from) << bits;
    from += (63 - bits) >> 3;
    bits |= 56;
    if (entry & LITERAL) {
      do {
        store<u8>(to++, entry >> 16);
        stream >>= entry;
        bits -= entry & 255;
        entry = literalEntry(stream);
      } while (entry & LITERAL && bits >= 2 * LITERAL_BITS);
      continue;
    }
    if (!(entry & RANGE)) {
      if (entry & LONG) {
        entry = longEntry(LITERALS, stream);
        continue;
      }
      stream >>= entry;
      bits -= entry & 255;
      next = !(entry & END) ? DAMAGED : inLastBlock ? ENDED : AT_HEADER;
      break;
    }
    const length = inline.always(valueOf(entry, stream));
    stream >>= entry;
    bits -= entry & 255;
    entry = load<i32>(4 * (i32(stream) & ((1 << DISTANCE_BITS) - 1)), DISTANCES + TABLE);
    if (entry & LONG) entry = longEntry(DISTANCES, stream);
    const distance = inline.always(valueOf(entry, stream));
    stream >>= entry;
    bits -= entry & 255;
    if (!(entry & RANGE) || distance > to - start) return DAMAGED;
    entry = literalEntry(stream);
    inline.always(copyMatch(to, distance, length));
    to += length;
  }
  input = from;
  output = to;
  held = stream;
  heldBits = bits;
  return next;
}

function copyMatch(to: usize, distance: usize, length: usize): void {
  const end = to + length;
  if (distance < 16) {
    const repeated = i8x16.swizzle(v128.load(to - distance), v128.load(16 * distance, REPEATS));
    const stride = load<u8>(distance, STRIDES);
    do {
      v128.store(to, repeated);
      v128.store(to + stride, repeated);
    } while ((to += 2 * stride) < end);
  } else
    do {
      v128.store(to, v128.load(to - distance));
      v128.store(to, v128.load(to - distance, 16), 16);
    } while ((to += 32) < end);
}
