// Tables that decode a Huffman code. The next bits of the stream are the position of an entry.
import {
  DISTANCE_SYMBOLS,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH,
  leastDistance,
  leastLength,
  lengthExtraBits,
  LITERAL_SYMBOLS,
  MAX_CODE_BITS,
  nextReversedCode,
} from "./alphabets";

// An entry's lowest byte is the bits that its symbol takes in all. The next four bits are those of its code alone.
// Then come these flags, and the upper half is a literal, or the least length or distance.
export const LITERAL = 1 << 15;
/** A length or a distance. */
export const RANGE = 1 << 14;
export const END = 1 << 13;
/** The code is longer than the table's position, so `longEntry` has to find it. */
export const LONG = 1 << 12;

export const LITERAL_BITS = 11;
export const DISTANCE_BITS = 8;

// A decoder is the number of codes of each length, the entries in order of their codes, and then the table.
const SORTED = 4 * 16;
export const TABLE = SORTED + 4 * 288;
export const LITERALS = memory.data(TABLE + (4 << LITERAL_BITS), 16);
export const DISTANCES = memory.data(TABLE + (4 << DISTANCE_BITS), 16);

/** Each symbol's entry, without its code. The symbols that only the fixed code has are 0, and so have no flag. */
export const LITERAL_ENTRIES = memory.data(4 * 288, 4);
export const DISTANCE_ENTRIES = memory.data(4 * 32, 4);
for (let symbol = 0; symbol < END_OF_BLOCK; symbol++) store<i32>(4 * symbol, (symbol << 16) | LITERAL, LITERAL_ENTRIES);
store<i32>(4 * END_OF_BLOCK, END, LITERAL_ENTRIES);
for (let code = 0; FIRST_LENGTH + code < LITERAL_SYMBOLS; code++)
  store<i32>(4 * (FIRST_LENGTH + code), (leastLength(code) << 16) | RANGE | lengthExtraBits(code), LITERAL_ENTRIES);
for (let code = 0; code < DISTANCE_SYMBOLS; code++)
  store<i32>(4 * code, (leastDistance(code) << 16) | RANGE | distanceExtraBits(code), DISTANCE_ENTRIES);

const NEXT_OF_LENGTH = memory.data(4 * 16, 4);

/** `lengths` has a byte for each symbol. False unless the code is complete, or has no more than one code of one bit. */
export function buildDecoder(decoder: usize, tableBits: i32, lengths: usize, symbols: i32, entries: usize): bool {
  memory.fill(decoder, 0, SORTED);
  for (let symbol = 0; symbol < symbols; symbol++) {
    const count = decoder + 4 * i32(load<u8>(lengths + symbol));
    store<i32>(count, load<i32>(count) + 1);
  }
  let unused = 1;
  let used = 0;
  for (let bits = 1; bits <= MAX_CODE_BITS; bits++) {
    store<i32>(4 * bits, used, NEXT_OF_LENGTH);
    used += load<i32>(decoder + 4 * bits);
    unused = 2 * unused - load<i32>(decoder + 4 * bits);
  }
  if (unused < 0 || (unused > 0 && used !== load<i32>(decoder + 4))) return false;

  for (let symbol = 0; symbol < symbols; symbol++) {
    const bits = i32(load<u8>(lengths + symbol));
    if (bits === 0) continue;
    const place = load<i32>(4 * bits, NEXT_OF_LENGTH);
    store<i32>(4 * bits, place + 1, NEXT_OF_LENGTH);
    store<i32>(decoder + 4 * place, load<i32>(entries + 4 * symbol) + (bits << 8) + bits, SORTED);
  }
  // The table doubles with each length, which repeats the entries of the shorter codes.
  store<i32>(decoder, LONG, TABLE);
  for (let bits = 1, code = 0, place = 0; bits <= tableBits; bits++) {
    memory.copy(decoder + TABLE + (2 << bits), decoder + TABLE, 2 << bits);
    for (let left = load<i32>(decoder + 4 * bits); left > 0; left--, code = nextReversedCode(code, bits))
      store<i32>(decoder + 4 * code, load<i32>(decoder + 4 * place++, SORTED), TABLE);
  }
  return true;
}

/** Finds an entry bit by bit. 0 if the stream holds no code here. */
export function longEntry(decoder: usize, stream: u64): i32 {
  for (let bits = 1, rank = 0, place = 0; bits <= MAX_CODE_BITS; bits++, stream >>= 1) {
    const count = load<i32>(decoder + 4 * bits);
    rank = 2 * rank + i32(stream & 1);
    if (rank < count) return load<i32>(decoder + 4 * (place + rank), SORTED);
    rank -= count;
    place += count;
  }
  return 0;
}
