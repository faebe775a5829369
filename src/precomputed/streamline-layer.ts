// A tractogram as Neuroglancer's precomputed annotations. A chunk is one page of the stored index.
import type { Tractogram } from "../datatypes/streamlines/tractogram.js";
import { CellGrid } from "../formats/annotations/grid.js";
import { annotationInfo, levelKey, type AnnotationInfo } from "../formats/annotations/info.js";
import { lineSchema, MILLIMETRE, partsOfLineId } from "../formats/streamlines/lines.js";
import { cellNumber } from "../voxels/streamlines/levels.js";
import type { Workers } from "../voxels/workers.js";

export function layerInfo({ fields, layout: { bounds, levels }, fullest }: Tractogram): AnnotationInfo {
  return annotationInfo({
    ...lineSchema(fields),
    voxelSize: MILLIMETRE,
    bounds,
    levels: levels.map(({ shape }, level) => ({ grid: new CellGrid(bounds, shape), limit: fullest[level] })),
  });
}

/** The number of the cell in a file such as `spatial2/1_0_3`. Undefined if there is no such cell. */
export function cellIn({ layout: { bounds, levels } }: Tractogram, folder: string, file: string): number | undefined {
  const level = levels.find((_, at) => levelKey(at) === folder);
  const cell = level && new CellGrid(bounds, level.shape).cellNamed(file);
  return cell && cellNumber(level, ...cell);
}

export async function readLines(
  { fields, cells, tracts }: Tractogram,
  workers: Workers,
  wanted: { by: "cell" | "tract"; key: number; gzipped: boolean },
): Promise<Uint8Array> {
  const bytes = await (wanted.by === "cell" ? cells : tracts).pageOf(wanted.key);
  return workers.run("tractsAsLines", { page: { fields, bytes }, ...wanted });
}

/** Undefined if there is no such line. */
export async function readLine(
  { fields, tracts }: Tractogram,
  workers: Workers,
  id: bigint,
): Promise<Uint8Array | undefined> {
  const { tract, point } = partsOfLineId(id);
  return workers.run("lineOfTract", { page: { fields, bytes: await tracts.pageOf(tract) }, tract, point });
}
