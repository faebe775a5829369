// The header of a TrackVis file. See docs/formats/streamlines.md.
import { upTo } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import { pointOf, type Point } from "../geometry.js";
import { affineOf, compose, DIRECTIONS, IDENTITY, invert, orientationOf, type Affine } from "./affine.js";
import { STREAMLINE_LIMITS } from "./limits.js";

export const HEADER_BYTES = 1000;
const MAGIC = "TRACK";
const AT = {
  gridSize: 6,
  voxelSize: 12,
  scalars: 36,
  properties: 238,
  matrix: 440,
  voxelOrder: 948,
  count: 988,
  version: 992,
  size: 996,
} as const;
const [NAMES, NAME_BYTES] = [10, 20];

/** One name for one value or several, such as the three of a colour. */
export interface Field {
  readonly name: string;
  readonly values: number;
}

export interface Fields {
  /** Of each point. */
  readonly scalars: readonly Field[];
  /** Of each streamline. */
  readonly properties: readonly Field[];
}

/** The scan that the streamlines were traced in. */
export interface Reference {
  readonly gridSize: Point;
  readonly voxelSize: Point;
  readonly voxelToRas: Affine;
}

export interface TrkHeader extends Fields {
  readonly reference: Reference;
  readonly voxelOrder: string;
  /** 0 if it is not known. */
  readonly count: number;
  readonly bigEndian: boolean;
}

export function valuesIn(fields: readonly Field[]): number {
  return fields.reduce((sum, { values }) => sum + values, 0);
}

function refuse(field: keyof typeof AT, reason: string): never {
  throw new InvalidInputError(`at byte ${AT[field]} of the header: ${reason}`);
}

export function decodeHeader(bytes: Buffer): TrkHeader {
  if (bytes.length === 0) throw new InvalidInputError("it is empty");
  if (!MAGIC.startsWith(bytes.toString("latin1", 0, MAGIC.length)))
    throw new InvalidInputError(`it is not a TrackVis file, which has ${MAGIC} at byte 0`);
  if (bytes.length < HEADER_BYTES)
    throw new InvalidInputError(`it is cut short at byte ${bytes.length}, within its header of ${HEADER_BYTES} bytes`);
  const view = new DataView(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
  const little = view.getInt32(AT.size, true) === HEADER_BYTES;
  if (view.getInt32(AT.size, little) !== HEADER_BYTES)
    refuse("size", `its size must be ${HEADER_BYTES}, not ${view.getInt32(AT.size, true)}`);

  const [count, version] = [view.getInt32(AT.count, little), view.getInt32(AT.version, little)];
  if (version < 1 || version > 3) refuse("version", `there is no version ${version}`);
  if (count < 0) refuse("count", `there cannot be ${count} streamlines`);
  refuseAbove(STREAMLINE_LIMITS.streamlines, count, "streamlines");
  const voxelSize = pointOf((axis) => view.getFloat32(AT.voxelSize + 4 * axis, little));
  if (!voxelSize.every((side) => side !== 0 && Number.isFinite(side)))
    refuse("voxelSize", `a voxel cannot measure ${voxelSize.join(" x ")}`);
  const entry = (row: number, column: number): number => view.getFloat32(AT.matrix + 16 * row + 4 * column, little);
  const voxelToRas = version === 1 || entry(3, 3) === 0 ? IDENTITY : affineOf(entry);
  if (![...voxelToRas, ...invert(voxelToRas)].every(Number.isFinite))
    refuse("matrix", "the matrix from voxels to RAS has no inverse");
  const [written] = bytes.toString("latin1", AT.voxelOrder, AT.voxelOrder + 3).split("\0");
  const voxelOrder = written.trim().toUpperCase() || "LPS";
  if ([...voxelOrder].map(axisOf).sort().join("") !== "012")
    refuse("voxelOrder", `the voxel order must name each axis once, as LPS does, unlike ${quote(written)}`);

  const fieldsOf = (kind: keyof Fields): Field[] => decodeFields(bytes, kind, view.getInt16(AT[kind], little));
  const gridSize = pointOf((axis) => view.getInt16(AT.gridSize + 2 * axis, little));
  return {
    reference: { gridSize, voxelSize, voxelToRas },
    scalars: fieldsOf("scalars"),
    properties: fieldsOf("properties"),
    voxelOrder,
    count,
    bigEndian: !little,
  };
}

/** Values that no name covers are named for their kind. Some writers leave rubbish after the end of a name. */
function decodeFields(bytes: Buffer, kind: keyof Fields, total: number): Field[] {
  if (total < 0) refuse(kind, `there cannot be ${total} ${kind}`);
  refuseAbove(STREAMLINE_LIMITS.namedValues, total, kind);
  const fields: Field[] = [];
  for (const index of upTo(NAMES)) {
    const at = AT[kind] + 2 + index * NAME_BYTES;
    const [name, ...rest] = bytes.toString("latin1", at, at + NAME_BYTES).split("\0");
    const stated = /^\d+,*$/.test(rest.join()) ? Number(rest[0]) : 1;
    const values = Math.min(stated, total - valuesIn(fields));
    if (name !== "" && values > 0) fields.push({ name, values });
  }
  return valuesIn(fields) < total ? [...fields, { name: kind, values: total - valuesIn(fields) }] : fields;
}

/** Its voxel order is that of its matrix, so that no reader has to reconcile the two. */
export function headerFor(content: Fields & { readonly reference: Reference }, count: number): TrkHeader {
  const { reference, scalars, properties } = content;
  return { reference, scalars, properties, voxelOrder: orientationOf(reference.voxelToRas), count, bigEndian: false };
}

/** Version 2, little-endian. */
export function encodeHeader(header: TrkHeader): Buffer {
  const { gridSize, voxelSize, voxelToRas } = header.reference;
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.write(MAGIC);
  gridSize.forEach((size, axis) => bytes.writeInt16LE(size, AT.gridSize + 2 * axis));
  voxelSize.forEach((side, axis) => bytes.writeFloatLE(side, AT.voxelSize + 4 * axis));
  for (const kind of ["scalars", "properties"] as const) {
    const at = bytes.writeInt16LE(valuesIn(header[kind]), AT[kind]);
    for (const [index, { name, values }] of header[kind].slice(0, NAMES).entries())
      bytes.write(values > 1 ? `${name}\0${values}` : name, at + index * NAME_BYTES, NAME_BYTES, "latin1");
  }
  [...voxelToRas, 0, 0, 0, 1].forEach((entry, index) => bytes.writeFloatLE(entry, AT.matrix + 4 * index));
  bytes.write(header.voxelOrder, AT.voxelOrder);
  bytes.writeInt32LE(header.count, AT.count);
  bytes.writeInt32LE(2, AT.version);
  bytes.writeInt32LE(HEADER_BYTES, AT.size);
  return bytes;
}

function axisOf(letter: string): number {
  return DIRECTIONS.indexOf(letter) >> 1;
}

/** From stored points to RAS millimetres. Axes are permuted in the sense that nibabel reads and writes them in. */
export function storedToRas({ reference: { gridSize, voxelSize, voxelToRas }, voxelOrder }: TrkHeader): Affine {
  const toVoxels = affineOf((row, column) => (column === 3 ? -0.5 : Number(row === column) / voxelSize[row]));
  const wanted = [...orientationOf(voxelToRas)];
  const reorder = affineOf((row, column) => {
    const taken = wanted.map(axisOf).indexOf(axisOf(voxelOrder[row]));
    const flipped = wanted[taken] !== voxelOrder[row];
    if (column === 3) return flipped ? gridSize[row] - 1 : 0;
    return column !== taken ? 0 : flipped ? -1 : 1;
  });
  return compose(voxelToRas, compose(reorder, toVoxels));
}
