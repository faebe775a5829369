// The symbols of a DEFLATE stream (RFC 1951, section 3.2.5).

export const END_OF_BLOCK = 256;
export const FIRST_LENGTH = 257;
/** Literals, the end of a block, and the lengths of matches. */
export const LITERAL_SYMBOLS = 286;
export const DISTANCE_SYMBOLS = 30;
export const MAX_CODE_BITS = 15;
export const LONGEST_MATCH = 258;
export const WINDOW = 32768;

/** The order in which a block's header gives the lengths of the code that its other lengths are written in. */
export const HEADER_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
export const HEADER_SYMBOLS = 19;

/** `code` counts from `FIRST_LENGTH`. */
export function lengthExtraBits(code: i32): i32 {
  return code < 8 || code === 28 ? 0 : (code >> 2) - 1;
}

export function leastLength(code: i32): i32 {
  return code === 28 ? LONGEST_MATCH : 3 + (code < 8 ? code : (4 + (code & 3)) << lengthExtraBits(code));
}

export function distanceExtraBits(code: i32): i32 {
  return max((code >> 1) - 1, 0);
}

export function leastDistance(code: i32): i32 {
  return 1 + (code < 4 ? code : (2 + (code & 1)) << distanceExtraBits(code));
}

/** Codes are assigned in order, and sent highest bit first. This gives the next one, with its bits reversed. */
export function nextReversedCode(code: i32, bits: i32): i32 {
  const carry = i32(1) << (31 - clz(code ^ ((1 << bits) - 1)));
  return (code & (carry - 1)) | carry;
}
