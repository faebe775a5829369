// Tractograms for tests, written and read by code that shares nothing with the product's.
import type { AnnotationInfo } from "../../src/formats/annotations/info.js";
import type { Api } from "./api.js";
import type { Dice } from "./dice.js";

/** Each point is x, y, z and its scalars. */
export interface Tract {
  points: number[][];
  properties?: number[];
}

export interface TrkOptions {
  bigEndian?: boolean;
  count?: number;
  version?: number;
  grid?: number[];
  voxel?: number[];
  matrix?: number[];
  order?: string;
  scalars?: string[];
  properties?: string[];
}

/** By default, stored points are RAS millimetres as they are. */
export function trkOf(tracts: Tract[], options: TrkOptions = {}): Buffer {
  const { grid = [10, 20, 30], voxel = [1, 1, 1], order = "RAS", version = 2, count = tracts.length } = options;
  const { matrix = [1, 0, 0, 0.5, 0, 1, 0, 0.5, 0, 0, 1, 0.5, 0, 0, 0, 1] } = options;
  const values = tracts.map(({ points, properties = [] }) => [...points.flat(), ...properties]);
  const bytes = Buffer.alloc(values.reduce((sum, { length }) => sum + 4 + 4 * length, 1000));
  const [view, little] = [new DataView(bytes.buffer), !options.bigEndian];
  const floats = (at: number, list: number[]) => list.forEach((value, i) => view.setFloat32(at + 4 * i, value, little));
  bytes.write("TRACK");
  grid.forEach((size, axis) => view.setInt16(6 + 2 * axis, size, little));
  floats(12, voxel);
  view.setInt16(36, (tracts.find(({ points }) => points.length)?.points[0].length ?? 3) - 3, little);
  options.scalars?.forEach((name, at) => bytes.write(name, 38 + 20 * at, "latin1"));
  view.setInt16(238, tracts[0]?.properties?.length ?? 0, little);
  options.properties?.forEach((name, at) => bytes.write(name, 240 + 20 * at, "latin1"));
  floats(440, matrix);
  bytes.write(order, 948);
  [count, version, 1000].forEach((value, at) => view.setInt32(988 + 4 * at, value, little));
  let at = 1000;
  tracts.forEach(({ points }, id) => {
    view.setInt32(at, points.length, little);
    floats(at + 4, values[id]);
    at += 4 + 4 * values[id].length;
  });
  return bytes;
}

/** The stored values of a little-endian file, which has as many streamlines as it says. */
export function tractsIn(bytes: Buffer): Tract[] {
  const [stride, properties] = [3 + bytes.readInt16LE(36), bytes.readInt16LE(238)];
  let at = 1000;
  const floats = (length: number) => Array.from({ length }, () => bytes.readFloatLE((at += 4) - 4));
  const tracts = Array.from({ length: bytes.readInt32LE(988) }, () => ({
    points: Array.from({ length: bytes.readInt32LE((at += 4) - 4) }, () => floats(stride)),
    ...(properties > 0 && { properties: floats(properties) }),
  }));
  if (at !== bytes.length) throw new Error(`${bytes.length - at} bytes follow the last streamline`);
  return tracts;
}

/** Random walks from within ±`reach`. Coordinates are quarters, so that many lie exactly on faces of boxes and cells. */
export function randomTracts(dice: Dice, count: number, { reach = 32, mostPoints = 30, step = 2 } = {}): Tract[] {
  const quarters = (most: number) => (dice.below(8 * most + 1) - 4 * most) / 4;
  return Array.from({ length: count }, (_, id) => {
    let place = [quarters(reach), quarters(reach), quarters(reach)];
    const points = Array.from({ length: dice.below(mostPoints + 1) }, () => {
      place = place.map((value) => value + quarters(step) * Math.min(1, dice.below(5)));
      return [...place, place[0] + 2 * place[1]];
    });
    return { points, properties: [id / 2] };
  });
}

export function distance(a: number[], b: number[]): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

export function lengthOf({ points }: Tract): number {
  return points.slice(1).reduce((sum, point, at) => sum + distance(points[at], point), 0);
}

export async function selected(instance: Api, query = ""): Promise<{ id: number; points: number[][] }[]> {
  const bytes = await instance.bytes(`streamlines?format=json&${query}`);
  return (JSON.parse(bytes.toString()) as { streamlines: never }).streamlines;
}

export interface Line {
  id: bigint;
  ends: number[];
  values: Record<string, number>;
}

/** A list of annotations whose properties all have four bytes. */
export function linesIn({ properties }: AnnotationInfo, bytes: Buffer): Line[] {
  const [count, size] = [bytes.readUInt32LE(0), 24 + 4 * properties.length];
  return Array.from({ length: count }, (_, line) => {
    const at = 8 + line * size;
    const values = properties.map(({ id, type }, index): [string, number] => [
      id,
      bytes[type === "uint32" ? "readUInt32LE" : "readFloatLE"](at + 24 + 4 * index),
    ]);
    return {
      id: bytes.readBigUInt64LE(8 + count * size + 8 * line),
      ends: [0, 1, 2, 3, 4, 5].map((value) => bytes.readFloatLE(at + 4 * value)),
      values: Object.fromEntries(values),
    };
  });
}
