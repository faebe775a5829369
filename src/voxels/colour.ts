import { viewAs } from "../formats/bytes.js";

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** An opaque colour for each label: the top three bytes of its 32-bit MurmurHash3, which are DVID's colours. */
export function pseudocolour(words: Int32Array): Uint8Array {
  const pixels = new Uint32Array(words.length / 2);
  for (let i = 0; i < pixels.length; i++) {
    let hash = 0;
    for (let word = 2 * i; word < 2 * i + 2; word++) {
      hash ^= Math.imul(rotate(Math.imul(words[word], 0xcc9e2d51), 15), 0x1b873593);
      hash = (Math.imul(rotate(hash, 13), 5) + 0xe6546b64) | 0;
    }
    hash ^= 8;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hash ^= hash >>> 16;
    pixels[i] = (hash >>> 24) | ((hash >>> 8) & 0xff00) | ((hash << 8) & 0xff0000) | 0xff000000;
  }
  return viewAs(Uint8Array, pixels);
}
