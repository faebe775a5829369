import type { Bounds } from "./model.js";

/**
 * The part of a segment that lies in a box, faces included, as fractions of the way from its start to its end. Undefined if
 * there is none. The six numbers from `at` are its two ends. The box may be flat, or endless.
 */
export function clipSegment(
  coords: ArrayLike<number>,
  at: number,
  { lower, upper }: Bounds,
): [enter: number, leave: number] | undefined {
  let enter = 0;
  let leave = 1;
  for (let axis = 0; axis < 3; axis++) {
    const from = coords[at + axis];
    const to = coords[at + 3 + axis];
    if (Math.max(from, to) < lower[axis] || Math.min(from, to) > upper[axis]) return undefined;
    if (from === to) continue;
    const low = (lower[axis] - from) / (to - from);
    const high = (upper[axis] - from) / (to - from);
    enter = Math.max(enter, Math.min(low, high));
    leave = Math.min(leave, Math.max(low, high));
  }
  return enter <= leave ? [enter, leave] : undefined;
}

/** The point at a fraction that `clipSegment` gave. Rounding moves it neither out of the box nor off the face that cut it. */
export function clippedPoint(
  coords: ArrayLike<number>,
  at: number,
  fraction: number,
  { lower, upper }: Bounds,
): [number, number, number] {
  const valueOn = (axis: number): number => {
    const [from, to] = [coords[at + axis], coords[at + 3 + axis]];
    if (fraction === 0 || fraction === 1) return fraction === 0 ? from : to;
    const face = [lower[axis], upper[axis]].find((face) => (face - from) / (to - from) === fraction);
    return face ?? Math.min(Math.max(from + fraction * (to - from), lower[axis]), upper[axis]);
  };
  return [valueOn(0), valueOn(1), valueOn(2)];
}
