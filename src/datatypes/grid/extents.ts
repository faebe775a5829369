// The box of full-resolution voxels that a version is known to cover.
import { InvalidInputError } from "../../errors.js";
import { asBuffer, viewAs } from "../../formats/bytes.js";
import { contains, pointAt, unionOf, type Box } from "../../formats/geometry.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { KeyClass, uint8 } from "../../versions/keys.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import type { ContestedKey } from "../../versions/version-merge.js";
import type { Options } from "../options.js";

const EXTENTS_KEY = uint8(KeyClass.Extents);

function decodeExtents(row: Buffer): Box {
  const corners = viewAs(Int32Array, row);
  return { min: pointAt(corners, 0), max: pointAt(corners, 1) };
}

export async function readExtents(view: View): Promise<Box | undefined> {
  const row = await view.get(EXTENTS_KEY);
  return row && decodeExtents(row);
}

function refuseInverted({ min, max }: Box): Box {
  if (min.every((value, axis) => value <= max[axis])) return { min, max };
  throw new InvalidInputError(`MinPoint ${min.join()} lies beyond MaxPoint ${max.join()}`);
}

export function putExtents(tx: Transaction, extents: Box): void {
  const { min, max } = refuseInverted(extents);
  tx.put(EXTENTS_KEY, asBuffer(Int32Array.of(...min, ...max)));
}

/** `first` stands for the extents until some are stored. */
export async function growExtents(tx: Transaction, written: Box, first?: Box): Promise<void> {
  const extents = (await readExtents(tx)) ?? first;
  if (extents && contains(extents, written.min) && contains(extents, written.max)) return;
  putExtents(tx, extents ? unionOf(extents, written) : written);
}

/** In a merge of versions, the extents become the box around those of all sides. */
export function joinExtents(tx: Transaction, contested: readonly ContestedKey[]): void {
  const rivals = contested.find(({ key }) => key === EXTENTS_KEY)?.revisions ?? [];
  const boxes = rivals.flatMap(({ value }) => (value ? [decodeExtents(value)] : []));
  if (boxes.length > 0) putExtents(tx, boxes.reduce(unionOf));
}

export function setExtents(at: InstanceVersion, extents: Box): Promise<void> {
  return at.commit((tx) => {
    putExtents(tx, extents);
    tx.log("post-extents", { MinPoint: extents.min, MaxPoint: extents.max });
  });
}

/** The extents that the settings MinPoint and MaxPoint ask for, if there is either. */
export function parseExtents(options: Options, current?: Box): Box | undefined {
  const [newMin, newMax] = [options.point("MinPoint"), options.point("MaxPoint")];
  if (!newMin && !newMax) return undefined;
  const [min, max] = [newMin ?? current?.min, newMax ?? current?.max];
  if (!min || !max) throw new InvalidInputError("MinPoint and MaxPoint are both needed while there are no extents");
  return refuseInverted({ min, max });
}
