const WORD = 2 ** 32;
/** The FNV prime for 128 bits is 2^88 plus this. */
const PRIME_LOW = 0x13b;

/** The name of a blob: its 128-bit FNV-1 hash in padded, URL-safe base64. */
export function blobReference(bytes: Uint8Array): string {
  // Four uint32 limbs, the lowest first, beginning as FNV's offset basis.
  let [a, b, c, d] = [0x6295c58d, 0x62b82175, 0x07bb0142, 0x6c62272e];
  for (let i = 0; i < bytes.length; i++) {
    const first = a * PRIME_LOW;
    const second = b * PRIME_LOW + Math.floor(first / WORD);
    const third = c * PRIME_LOW + Math.floor(second / WORD) + ((a << 24) >>> 0);
    d = (d * PRIME_LOW + Math.floor(third / WORD) + (a >>> 8) + ((b << 24) >>> 0)) >>> 0;
    c = third >>> 0;
    b = second >>> 0;
    a = (first ^ bytes[i]) >>> 0;
  }
  const hash = Buffer.alloc(16);
  [d, c, b, a].forEach((limb, index) => hash.writeUInt32BE(limb, 4 * index));
  return `${hash.toString("base64url")}==`;
}
