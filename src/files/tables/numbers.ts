// Numbers in the bytes of a text, with no string for any of them.

const [MINUS, ZERO] = [45, 48];
const EXACT_DIGITS = 15;
const TENS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/**
 * The usual spelling: perhaps a minus, digits with no zero before them, and perhaps the byte `mark` and more digits.
 * NaN for any other. With over 15 digits, it may be off in the last bit of a double.
 */
export function plainNumber(bytes: Uint8Array, start: number, end: number, mark: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let digits = 0;
  let point = end;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >>> 0 <= 9) digits = 10 * digits + digit;
    else if (bytes[at] === mark && point === end) point = at;
    else return NaN;
  }
  const [whole, decimals] = [point - first, Math.max(0, end - point - 1)];
  if (whole < 1 || whole > EXACT_DIGITS || decimals >= TENS.length || (whole > 1 && bytes[first] === ZERO)) return NaN;
  return (first > start ? -digits : digits) / TENS[decimals];
}
