// The box of full-resolution voxels that a version is known to cover.
import { InvalidInputError } from "../../errors.js";
import { asBuffer, viewAs } from "../../formats/bytes.js";
import { contains, pointAt, unionOf, type Box } from "../../formats/geometry.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import { EXTENTS_KEY } from "./keys.js";

export function decodeExtents(row: Buffer): Box {
  const corners = viewAs(Int32Array, row);
  return { min: pointAt(corners, 0), max: pointAt(corners, 1) };
}

export async function readExtents(view: View): Promise<Box | undefined> {
  const row = await view.get(EXTENTS_KEY);
  return row && decodeExtents(row);
}

export function putExtents(tx: Transaction, { min, max }: Box): void {
  if (min.some((value, axis) => value > max[axis]))
    throw new InvalidInputError(`MinPoint ${min.join()} lies beyond MaxPoint ${max.join()}`);
  tx.put(EXTENTS_KEY, asBuffer(Int32Array.of(...min, ...max)));
}

export async function growExtents(tx: Transaction, written: Box): Promise<void> {
  const extents = await readExtents(tx);
  if (extents && contains(extents, written.min) && contains(extents, written.max)) return;
  putExtents(tx, extents ? unionOf(extents, written) : written);
}
