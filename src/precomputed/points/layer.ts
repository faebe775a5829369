// An annotation as Neuroglancer's precomputed points. See docs/synapses.md.
import { slicesOf } from "../../collections.js";
import { decodeElement } from "../../datatypes/annotation/element.js";
import { positionOf } from "../../datatypes/annotation/ids.js";
import { ELEMENTS, placeOf, type Place } from "../../datatypes/annotation/keys.js";
import { LABEL_TYPES } from "../../datatypes/annotation/labels.js";
import { elementsAt, elementsOfBody, ELEMENTS_AT_ONCE } from "../../datatypes/annotation/reads.js";
import type { AnnotationSettings } from "../../datatypes/annotation/type.js";
import { DEFAULT_RESOLUTION } from "../../datatypes/grid/settings.js";
import { readLabelsAt } from "../../datatypes/labelmap/read/points.js";
import type { LabelmapSettings } from "../../datatypes/labelmap/settings.js";
import { leaderIn } from "../../datatypes/syncs.js";
import { NotFoundError } from "../../errors.js";
import { encodeAnnotation, encodeAnnotationList } from "../../formats/annotations/encode.js";
import { CellGrid } from "../../formats/annotations/grid.js";
import { annotationInfo, type AnnotationInfo } from "../../formats/annotations/info.js";
import { inNanometres } from "../../formats/arrays/placement.js";
import type { Point } from "../../formats/geometry.js";
import { refuseAbove } from "../../limits.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { View } from "../../versions/log/view.js";
import type { Workers } from "../../voxels/workers.js";
import type { Memo } from "../memo.js";
import { levelsOf, nameOfLevel, pointsInCell } from "./levels.js";
import { batchOf, drawnPointOf, POINT_SCHEMA, type DrawnPoint, type Relation } from "./schema.js";

export const LEVEL_FOLDER = "spatial_";
const POINTS_OF_BODY = 2_000_000;
const BYTES_OF_LEVEL = 500;

export interface PointLayer {
  readonly at: InstanceVersion<AnnotationSettings>;
  readonly workers: Workers;
  readonly memo: Memo;
  readonly signal: AbortSignal;
}

/** That of its labelmap, or its own, or that of the repo's only labelmap. */
function voxelSizeOf({ snapshot: { state }, instance }: PointLayer["at"]): Point {
  const labelmaps = state.instances.filter(({ typeName }) => LABEL_TYPES.includes(typeName));
  const { voxelSize, voxelUnits } =
    leaderIn<LabelmapSettings>(state, instance)?.settings ??
    instance.settings.resolution ??
    (labelmaps.length === 1 ? (labelmaps[0].settings as LabelmapSettings) : DEFAULT_RESOLUTION);
  return inNanometres(voxelSize, voxelUnits);
}

export async function describePoints({ at, workers, memo }: PointLayer): Promise<AnnotationInfo> {
  const voxelSize = voxelSizeOf(at);
  const levels = await memo.get(
    `point-levels/${await memo.stateOf([at])}/${voxelSize.join()}`,
    () => levelsOf(at.view, workers, voxelSize),
    ({ length }) => length * BYTES_OF_LEVEL,
  );
  const info = annotationInfo({
    ...POINT_SCHEMA,
    voxelSize,
    bounds: levels[0].bounds,
    levels: levels.map(({ bounds, shape, limit }) => ({ grid: new CellGrid(bounds, shape), limit })),
  });
  const spatial = info.spatial.map((level, index) => ({ ...level, key: LEVEL_FOLDER + nameOfLevel(levels[index]) }));
  return { ...info, spatial };
}

export async function encodeCell({ at }: PointLayer, level: string, cell: string): Promise<Buffer> {
  return encodeAnnotationList(POINT_SCHEMA, batchOf(await pointsInCell(at.view, level, cell)));
}

/** The bodies come from the voxels, so they are right even while the index by body is being built. */
export async function encodePoint(layer: PointLayer, id: bigint): Promise<Buffer> {
  const { view } = layer.at;
  const position = await positionOf(view, id);
  const row = position && (await view.get(ELEMENTS + placeOf(position)));
  if (!row) throw new NotFoundError(`there is no element with the id ${id}`);
  const element = decodeElement(row);
  const bodies = await bodiesAt(layer, [element.Pos, ...(element.Rels ?? []).map(({ To }) => To)]);
  const related = [bodies.subarray(0, 1), bodies.subarray(1)].map((some) => {
    const ids = BigUint64Array.from(new Set(some.filter((body) => body !== 0n)));
    return { ids, ends: Uint32Array.of(ids.length) };
  });
  return encodeAnnotation(POINT_SCHEMA, { ...batchOf([drawnPointOf(element)]), related });
}

async function bodiesAt({ at, workers }: PointLayer, points: readonly Point[]): Promise<BigUint64Array> {
  const labelmap = leaderIn<LabelmapSettings>(at.snapshot.state, at.instance);
  if (!labelmap) return new BigUint64Array(points.length);
  const view = View.of(at.snapshot, labelmap.id, at.view.ancestry);
  const reader = { packs: at.repo.packs, workers, view, blockSize: labelmap.settings.blockSize };
  return readLabelsAt(reader, { scale: 0, supervoxels: false }, Int32Array.from(points.flat()));
}

/** The points in a body, or those that they link to. */
export async function encodeRelated({ at, signal }: PointLayer, relation: Relation, body: bigint): Promise<Buffer> {
  const points: DrawnPoint[] = [];
  const linked = new Set<Place>();
  for await (const rows of elementsOfBody(at, body)) {
    signal.throwIfAborted();
    for (const element of rows.map(decodeElement))
      if (relation === "body") points.push(drawnPointOf(element));
      else for (const { To } of element.Rels ?? []) linked.add(placeOf(To));
    refuseAbove(POINTS_OF_BODY, points.length + linked.size, "points to show for one body");
  }
  for (const places of slicesOf([...linked], ELEMENTS_AT_ONCE)) {
    signal.throwIfAborted();
    for (const row of await elementsAt(at.view, places)) points.push(drawnPointOf(decodeElement(row)));
  }
  return encodeAnnotationList(POINT_SCHEMA, batchOf(points));
}
