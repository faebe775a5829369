// What the indices say of a body or a supervoxel whose mesh is wanted.
import { noSuchLabel, readSubject } from "../../datatypes/labelmap/index/pages.js";
import { headKey } from "../../datatypes/labelmap/keys.js";
import { bodyOf } from "../../datatypes/labelmap/mapping/lookup.js";
import { pointAt, pointOf, type Point } from "../../formats/geometry.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { SITE, SITE_ROOM, SITE_TILES, type Survey } from "../../voxels/meshing/survey.js";
import type { LabelLayer } from "../label-layer.js";
import type { Memo } from "../memo.js";

export interface MeshLayer extends LabelLayer {
  readonly memo: Memo;
}

export interface Body extends Survey {
  readonly label: bigint;
  readonly supervoxels: BigUint64Array;
  readonly members: LabelTable;
  /** Stays the same for as long as its index does. */
  readonly name: string;
}

/** A fragment that may have some of a body's surface. */
export interface Site {
  readonly scale: number;
  readonly place: Point;
  readonly tiles: readonly Point[];
  readonly room: number;
}

export async function readBody({ volume, supervoxels, memo }: MeshLayer, label: bigint): Promise<Body> {
  const {
    at,
    view,
    workers,
    blockSize,
    settings: { maxScale },
  } = volume;
  volume.requireIndices("a mesh");
  const [head] = await view.revisions([headKey(supervoxels ? await bodyOf(view, label) : label)]);
  if (!head?.value) throw noSuchLabel(label);
  const name = ["body", at.repo.id, at.instance.id, supervoxels, label, head.version, head.mutationId, maxScale].join(
    "/",
  );
  const make = async (): Promise<Body> => {
    const index = await readSubject(view, { label, isSupervoxel: supervoxels });
    if (index.pages.length === 0) throw noSuchLabel(label);
    const survey = await workers.run("surveyBody", { index, blockSize, maxScale });
    return { ...survey, label, name, members: LabelTable.of(survey.supervoxels) };
  };
  return memo.get(name, make, (body) =>
    body.levels.reduce((sum, sites) => sum + sites.byteLength, 8 * body.supervoxels.byteLength),
  );
}

export function siteAt(sites: Int32Array, index: number, scale: number): Site {
  const site = sites.subarray(SITE * index, SITE * (index + 1));
  const octants = [0, 1, 2, 3, 4, 5, 6, 7].filter((octant) => site[SITE_TILES] & (1 << octant));
  const tiles = octants.map((octant) => pointOf((axis) => 2 * site[axis] + ((octant >> axis) & 1)));
  return { scale, place: pointAt(site, 0), tiles, room: site[SITE_ROOM] };
}

export function* sitesIn(sites: Int32Array, scale: number): Generator<Site> {
  for (let index = 0; index < sites.length / SITE; index++) yield siteAt(sites, index, scale);
}
