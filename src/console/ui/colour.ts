/** Red, green and blue from 0 to 255, for the two 32-bit words of a label. Each is bright enough to see over an image. */
export function colourOfWords(low: number, high: number): [number, number, number] {
  let hash = Math.imul(low ^ Math.imul(high, 0x9e3779b1), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  hash ^= hash >>> 16;
  const [hue, saturation] = [((hash & 0xffff) / 0x10000) * 6, 0.5 + ((hash >>> 16) & 0xff) / 0x2ff];
  const value = 0.8 + (hash >>> 24) / 0x4ff;
  const channel = (shift: number): number => {
    const turn = (shift + hue) % 6;
    return Math.round(255 * value * (1 - saturation * Math.max(0, Math.min(turn, 4 - turn, 1))));
  };
  return [channel(5), channel(3), channel(1)];
}

/** As CSS has it. */
export function colourOf(label: bigint): string {
  return `rgb(${colourOfWords(Number(label & 0xffffffffn), Number(label >> 32n)).join()})`;
}
