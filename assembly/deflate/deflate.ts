// A DEFLATE compressor for speed: it takes the first match that it finds, and gives each block a Huffman code of its own.
import {
  DISTANCE_SYMBOLS,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH,
  HEADER_ORDER,
  HEADER_SYMBOLS,
  leastDistance,
  leastLength,
  lengthExtraBits,
  LITERAL_SYMBOLS,
  LONGEST_MATCH,
  WINDOW,
} from "./alphabets";
import { makeCode } from "./huffman";

const HASH_BITS = 13;
/** By the hash of four bytes, the address at which they were last seen. */
const LAST_SEEN = memory.data(4 << HASH_BITS, 16);

const ITEMS_IN_BLOCK = 16384;
/** A literal is its byte. A match is its distance above its length, which is in the nine bits above a zero byte. */
const ITEMS = memory.data(4 * ITEMS_IN_BLOCK, 4);
let itemsEnd: usize = 0;

/** By symbol, first its count and then its code. The distances follow the literals. */
const CODES = memory.data(4 * (LITERAL_SYMBOLS + DISTANCE_SYMBOLS), 4);
const DISTANCE_CODES = CODES + 4 * LITERAL_SYMBOLS;
const SYMBOL_OF_LENGTH = memory.data(2 * (LONGEST_MATCH + 1), 2);
for (let code = 0; FIRST_LENGTH + code < LITERAL_SYMBOLS; code++)
  for (let length = leastLength(code); length <= LONGEST_MATCH; length++)
    store<u16>(2 * length, FIRST_LENGTH + code, SYMBOL_OF_LENGTH);
/** By length, its code and extra bits, below the number of those in the top byte. */
const CODE_OF_LENGTH = memory.data(4 * (LONGEST_MATCH + 1), 4);

let output: usize = 0;
let held: u64 = 0;
let heldBits = 0;

/** Gives the end of the stream, which is shorter than twice the input and a kilobyte. It reads 16 bytes past the input. */
export function deflate(from: usize, length: usize, to: usize): usize {
  memory.fill(LAST_SEEN, 0, 4 << HASH_BITS);
  output = to;
  held = heldBits = 0;
  const end = from + length;
  do {
    from = findMatches(from, end);
    writeHeader(from === end);
    writeItems();
  } while (from < end);
  return output + usize(heldBits > 0);
}

function placeOf(bytes: u32): usize {
  return 4 * ((bytes * 0x9e3779b1) >> (32 - HASH_BITS));
}

function tally(at: usize): void {
  store<i32>(at, load<i32>(at) + 1);
}

function codeOfDistance(distance: i32): i32 {
  const extraBits = 30 - clz((distance - 1) | 2);
  return 2 * extraBits + ((distance - 1) >> extraBits);
}

/** Fills `ITEMS`, counts their symbols, and gives the address of the first byte that they do not cover. */
function findMatches(at: usize, end: usize): usize {
  memory.fill(CODES, 0, 4 * (LITERAL_SYMBOLS + DISTANCE_SYMBOLS));
  let item = ITEMS;
  for (; at < end && item < ITEMS + 4 * ITEMS_IN_BLOCK; item += 4) {
    const bytes = load<u32>(at);
    const earlier = load<usize>(placeOf(bytes), LAST_SEEN);
    store<usize>(placeOf(bytes), at, LAST_SEEN);
    // The input lies above the first 32 KiB of memory, so an empty place is too far away.
    if (load<u32>(earlier) !== bytes || at - earlier >= usize(WINDOW) || at + 4 > end) {
      store<i32>(item, bytes & 255);
      tally(CODES + 4 * (bytes & 255));
      at++;
      continue;
    }
    const length = inline.always(matchLength(earlier, at, min(i32(end - at), LONGEST_MATCH)));
    const distance = i32(at - earlier);
    store<i32>(item, (distance << 17) | (length << 8));
    tally(CODES + 4 * i32(load<u16>(2 * length, SYMBOL_OF_LENGTH)));
    tally(DISTANCE_CODES + 4 * inline.always(codeOfDistance(distance)));
    at += length;
    store<usize>(placeOf(load<u32>(at - 2)), at - 2, LAST_SEEN);
    store<usize>(placeOf(load<u32>(at - 1)), at - 1, LAST_SEEN);
  }
  itemsEnd = item;
  tally(CODES + 4 * END_OF_BLOCK);
  return at;
}

function matchLength(a: usize, b: usize, most: i32): i32 {
  for (let length = 4; length < most; length += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(a + length), v128.load(b + length)));
    if (differing !== 0) return min(length + ctz(differing), most);
  }
  return most;
}

function put(value: i32, bits: i32): void {
  held |= u64(value) << heldBits;
  heldBits += bits;
  store<u64>(output, held);
  output += heldBits >> 3;
  held >>= heldBits & ~7;
  heldBits &= 7;
}

/** Makes the codes, and writes the length of each in four bits. A shorter header would save less than a hundredth. */
function writeHeader(last: bool): void {
  makeCode(CODES, LITERAL_SYMBOLS);
  makeCode(DISTANCE_CODES, DISTANCE_SYMBOLS);
  put(i32(last) | (2 << 1), 3);
  put(LITERAL_SYMBOLS - 257, 5);
  put(DISTANCE_SYMBOLS - 1, 5);
  put(HEADER_SYMBOLS - 4, 4);
  for (let i = 0; i < HEADER_SYMBOLS; i++) put(load<u8>(i, HEADER_ORDER) < 16 ? 4 : 0, 3);
  for (let symbol = 0; symbol < LITERAL_SYMBOLS + DISTANCE_SYMBOLS; symbol++) {
    const bits = i32(load<u16>(4 * symbol + 2, CODES));
    put(((bits & 1) << 3) | ((bits & 2) << 1) | ((bits & 4) >> 1) | (bits >> 3), 4);
  }
  for (let length = 4; length <= LONGEST_MATCH; length++) {
    const symbol = i32(load<u16>(2 * length, SYMBOL_OF_LENGTH));
    const bits = i32(load<u16>(4 * symbol + 2, CODES));
    const code = i32(load<u16>(4 * symbol, CODES)) | ((length - leastLength(symbol - FIRST_LENGTH)) << bits);
    store<i32>(4 * length, code | ((bits + lengthExtraBits(symbol - FIRST_LENGTH)) << 24), CODE_OF_LENGTH);
  }
}

function writeItems(): void {
  let to = output;
  let stream = held;
  let bits = heldBits;
  for (let at = ITEMS, end = itemsEnd; at < end; at += 4) {
    const item = load<i32>(at);
    if (item >>> 8 === 0) {
      stream |= u64(load<u16>(4 * item, CODES)) << bits;
      bits += load<u16>(4 * item + 2, CODES);
    } else {
      const length = load<i32>((item >> 6) & 2044, CODE_OF_LENGTH);
      stream |= u64(length & 0xffffff) << bits;
      bits += length >> 24;
      const distance = item >>> 17;
      const code = inline.always(codeOfDistance(distance));
      stream |= u64(load<u16>(4 * code, DISTANCE_CODES)) << bits;
      bits += load<u16>(4 * code + 2, DISTANCE_CODES);
      stream |= u64(distance - inline.always(leastDistance(code))) << bits;
      bits += inline.always(distanceExtraBits(code));
    }
    store<u64>(to, stream);
    to += bits >> 3;
    stream >>= bits & ~7;
    bits &= 7;
  }
  output = to;
  held = stream;
  heldBits = bits;
  put(load<u16>(4 * END_OF_BLOCK, CODES), load<u16>(4 * END_OF_BLOCK + 2, CODES));
}
