// The live layer of an annotation, read as a viewer reads it.
import type { AnnotationInfo } from "../../src/formats/annotations/info.js";
import { boxAt, pointsOf, type Point } from "../../src/formats/geometry.js";
import type { Api } from "./api.js";

const RECORD = 24;

function recordAt(bytes: Buffer, at: number) {
  const float = (index: number) => bytes.readFloatLE(at + 4 * index);
  const position: Point = [float(0), float(1), float(2)];
  return {
    position,
    confidence: float(3),
    size: float(4),
    partners: bytes.readUInt16LE(at + 20),
    kind: bytes[at + 22],
  };
}

export async function listIn(layer: Api, path: string) {
  const bytes = await layer.bytes(path);
  const length = Number(bytes.readBigUInt64LE());
  return Array.from({ length }, (_, index) => ({
    ...recordAt(bytes, 8 + RECORD * index),
    id: bytes.readBigUInt64LE(8 + RECORD * length + 8 * index),
  }));
}

export async function pointById(layer: Api, id: bigint) {
  const bytes = await layer.bytes(`by_id/${id}`);
  let at = RECORD - 4;
  const ids = () =>
    Array.from({ length: bytes.readUInt32LE((at += 4)) }, () => Number(bytes.readBigUInt64LE((at += 8) - 4)));
  return { ...recordAt(bytes, 0), body: ids(), partner: ids() };
}

/** Every cell of every level. */
export async function cellsIn(layer: Api, info?: AnnotationInfo) {
  const cells = [];
  for (const level of (info ?? (await layer.get<AnnotationInfo>("info"))).spatial)
    for (const cell of pointsOf(boxAt([0, 0, 0], level.grid_shape)))
      cells.push({ level, cell, points: await listIn(layer, `${level.key}/${cell.join("_")}`) });
  return cells;
}

export async function allPointsIn(layer: Api, info?: AnnotationInfo) {
  return (await cellsIn(layer, info)).flatMap(({ points }) => points).sort((a, b) => a.position[0] - b.position[0]);
}
