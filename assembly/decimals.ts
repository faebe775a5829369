// Lists of whole numbers in JSON. The readers take the usual spelling only, and leave any other to their caller.

const OPEN = 0x5b;
const CLOSE = 0x5d;
const COMMA = 0x2c;
const MINUS = 0x2d;
const ZERO = 0x30;
/** Nineteen digits cannot overflow a u64. */
const MOST_DIGITS = 19;

let at: usize = 0;
let spoilt = false;

/** Reads `[label, ...]` to u64, and gives their number, or -1. The text ends at `end`, where there is a zero byte. */
export function readLabels(text: usize, end: usize, to: usize): i32 {
  at = text;
  spoilt = !accept(OPEN);
  let count = 0;
  do store<u64>(to + 8 * count++, readNumber());
  while (!spoilt && accept(COMMA));
  return endsWell(end) ? count : -1;
}

/** As `readLabels`, for `[[x, y, z], ...]` to i32. It gives the number of those. */
export function readPoints(text: usize, end: usize, to: usize): i32 {
  at = text;
  spoilt = !accept(OPEN);
  let count = 0;
  do {
    for (let axis = 0; axis < 3; axis++) {
      if (!accept(axis === 0 ? OPEN : COMMA)) return -1;
      const sign = accept(MINUS) ? -1 : 1;
      const value = readNumber();
      if (value > u64(i32.MAX_VALUE)) return -1;
      store<i32>(to + 4 * count++, sign * i32(value));
    }
    if (!accept(CLOSE)) return -1;
  } while (!spoilt && accept(COMMA));
  return endsWell(end) ? count : -1;
}

function endsWell(end: usize): bool {
  return !spoilt && accept(CLOSE) && accept(0) && at === end + 1;
}

function nextByte(): i32 {
  let byte = i32(load<u8>(at));
  while (byte === 32 || byte === 10 || byte === 13 || byte === 9) byte = load<u8>(++at);
  return byte;
}

function accept(character: i32): bool {
  const accepted = inline.always(nextByte()) === character;
  at += usize(accepted);
  return accepted;
}

function readNumber(): u64 {
  let digit = u32(inline.always(nextByte()) - ZERO);
  let value: u64 = 0;
  let end = at;
  for (; digit < 10; digit = u32(load<u8>(++end)) - ZERO) value = 10 * value + digit;
  if (end === at || end > at + MOST_DIGITS) spoilt = true;
  at = end;
  return value;
}

/** Writes u64 in decimal, followed by the two separators in turn, and gives the end. It may write 8 bytes past that. */
export function writeDecimals(labels: usize, count: i32, first: i32, second: i32, to: usize): usize {
  for (let i = 0; i < count; i++) {
    to = writeDecimal(load<u64>(labels + 8 * i), to);
    store<u8>(to++, i & 1 ? second : first);
  }
  return to;
}

function writeDecimal(value: u64, to: usize): usize {
  const upper = value < 100_000_000 ? 0 : value / 100_000_000;
  const digits = eightDigits(value - 100_000_000 * upper);
  const leadingZeros = upper === 0 ? min(ctz(digits) >> 3, 7) : 0;
  if (upper !== 0) to = writeDecimal(upper, to);
  store<u64>(to, (digits | 0x3030303030303030) >> (8 * leadingZeros));
  return to + 8 - usize(leadingZeros);
}

/** A digit in each byte, with the first in the lowest. Each step divides all its fields at once, by a multiplication. */
function eightDigits(value: u64): u64 {
  const high = (value * 109951163) >> 40;
  const fours = high | ((value - 10000 * high) << 32);
  const hundreds = ((fours * 10486) >> 20) & 0x7f0000007f;
  const twos = hundreds | ((fours - 100 * hundreds) << 16);
  const tens = ((twos * 103) >> 10) & 0xf000f000f000f;
  return tens | ((twos - 10 * tens) << 8);
}
