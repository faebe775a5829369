// Viewers want a uint64 for each element. It is made from the position, so it is the same in every version.
import { createHash } from "node:crypto";
import { pointOf, type Point } from "../../formats/geometry.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { KeyClass, uint64, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import { placeIn, placeOf, voxelOf } from "./keys.js";

const BITS = 21;
const REACH = 2 ** (BITS - 1);
/** Marks the hash of a position that is too far out to be packed. A row leads back from it. */
const FAR = 1n << 63n;

const isNear = (point: Point): boolean => point.every((value) => value >= -REACH && value < REACH);
const farPrefix = (id: bigint): Key => uint8(KeyClass.FarPoint) + uint64(id);

export function idOf(point: Point): bigint {
  if (!isNear(point)) return FAR | createHash("sha256").update(point.join()).digest().readBigUInt64BE();
  const [x, y, z] = point;
  return (BigInt((z + REACH) * 2 ** BITS + y + REACH) << BigInt(BITS)) | BigInt(x + REACH);
}

/** Undefined for a point whose id needs no row. */
export function farKeyOf(point: Point): Key | undefined {
  return isNear(point) ? undefined : farPrefix(idOf(point)) + placeOf(point);
}

/** Where the element with this id lies, if there is one. */
export async function positionOf(view: View, id: bigint): Promise<Point | undefined> {
  if (id < FAR) return pointOf((axis) => Number(BigInt.asUintN(BITS, id >> BigInt(BITS * axis))) - REACH);
  for await (const [{ key }] of view.scan(withPrefix(farPrefix(id)))) return voxelOf(placeIn(key));
  return undefined;
}
