// TIFF's LZW.
import { InvalidInputError } from "../../errors.js";

const [CLEAR, END, FIRST_FREE, CODES] = [256, 257, 258, 4096];

/** Gives at most `maxLength` bytes. */
export function decodeLzw(input: Uint8Array, maxLength: number): Uint8Array {
  const output = new Uint8Array(maxLength);
  // Each entry of the table is a stretch of the output.
  const [starts, lengths] = [new Uint32Array(CODES), new Uint32Array(CODES)];
  let [written, previousLength, free] = [0, 0, FIRST_FREE];
  for (let at = 0, bits = 0, bitCount = 0; written < maxLength;) {
    // Codes widen one entry early.
    const width = Math.min(12, 32 - Math.clz32(free + 1));
    for (; bitCount < width && at < input.length; bitCount += 8) bits = (bits << 8) | input[at++];
    const code = bitCount < width ? END : (bits >>> (bitCount -= width)) & ((1 << width) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      [previousLength, free] = [0, FIRST_FREE];
      continue;
    }
    if (previousLength > 0 && free < CODES) {
      starts[free] = written - previousLength;
      lengths[free++] = previousLength + 1;
    }
    if (code >= free) throw new InvalidInputError("its LZW data is damaged");
    previousLength = code < CLEAR ? 1 : lengths[code];
    if (code < CLEAR) output[written] = code;
    else for (let i = 0, from = starts[code]; i < previousLength; i++) output[written + i] = output[from + i];
    written += previousLength;
  }
  return output.subarray(0, written);
}
