// A body's manifest and data file. A manifest has to give the length of every fragment: see docs/meshes.md.
import { createHash } from "node:crypto";
import { mapAhead } from "../../concurrency.js";
import { noSuchLabel } from "../../datatypes/labelmap/index/pages.js";
import { concatBytes } from "../../formats/bytes.js";
import { volumeOf } from "../../formats/geometry.js";
import { encodeManifest, type Fragment } from "../../formats/meshes/manifest.js";
import { FRAGMENT_GRID } from "../../voxels/meshing/fragment.js";
import { SITE, SITE_ROOM } from "../../voxels/meshing/survey.js";
import { siteAt, sitesIn, type Body, type MeshLayer, type Site } from "./body.js";
import { finenessOf, SiteTiles, voxelSizeOf } from "./tiles.js";

/** A body of up to this many voxels' worth of blocks is meshed whole before its manifest is given. */
const MEASURED_VOXELS = 1024 * 64 ** 3;

export interface Multiresolution {
  readonly manifest: Uint8Array;
  /** Of the data file. */
  readonly length: number;
  read(layer: MeshLayer, first: number, end: number): Uint8Array | AsyncIterable<Uint8Array>;
}

export async function multiresolutionOf(layer: MeshLayer, body: Body): Promise<Multiresolution> {
  const { memo, volume } = layer;
  if (body.blocks[0] * volumeOf(volume.blockSize) > MEASURED_VOXELS)
    return memo.get(
      `allotted/${body.name}`,
      () => allotted(layer, body),
      ({ manifest }) => 3 * manifest.length,
    );
  // A change to a neighbour can change a surface too.
  const name = `measured/${body.name}/${await memo.stateOf([volume.at])}/${voxelSizeOf(volume, 0).join()}`;
  return memo.get(
    name,
    () => measured(layer, body),
    ({ manifest, length }) => manifest.length + length,
  );
}

async function fragmentAt(layer: MeshLayer, { members }: Body, site: Site, room?: number): Promise<Uint8Array> {
  const { memo, volume } = layer;
  const tiles = await SiteTiles.find(layer, site, finenessOf(volume, site.scale), members);
  return memo.get(
    `fragment/${room}/${createHash("sha1").update(tiles.name).digest("base64")}`,
    async () => (await volume.workers.run("encodeMeshFragment", { tiles: await tiles.meshes(), room })).slice(),
    ({ length }) => length,
  );
}

async function measured(layer: MeshLayer, body: Body): Promise<Multiresolution> {
  const levels = body.levels.slice(0, body.visible).map((): (Fragment & { bytes: Uint8Array })[] => []);
  const sites = levels.flatMap((_, scale) => [...sitesIn(body.levels[scale], scale)]);
  const making = mapAhead(sites, 2 * layer.volume.workers.width, async (site) => ({
    site,
    bytes: await fragmentAt(layer, body, site),
  }));
  for await (const { site, bytes } of making)
    if (bytes.length > 0) levels[site.scale].push({ place: site.place, length: bytes.length, bytes });
  const firstEmpty = levels.findIndex(({ length }) => length === 0);
  if (firstEmpty === 0) throw noSuchLabel(body.label);
  const { manifest, ordered } = encodeManifest(firstEmpty < 0 ? levels : levels.slice(0, firstEmpty), FRAGMENT_GRID);
  const data = concatBytes(ordered.flat().map(({ bytes }) => bytes));
  return fromMemory(manifest, data);
}

/** Apart, so that it holds on to nothing else. */
function fromMemory(manifest: Uint8Array, data: Uint8Array): Multiresolution {
  return { manifest, length: data.length, read: (_, first, end) => data.subarray(first, end) };
}

async function allotted({ volume }: MeshLayer, body: Body): Promise<Multiresolution> {
  const { manifest, levels } = await volume.workers.run("allotFragments", body.levels.slice(0, body.visible));
  return new Allotted(body, manifest, levels);
}

/** Each fragment has room by what the index says, is made when it is read, and is padded with zeros. */
class Allotted implements Multiresolution {
  readonly length: number = 0;
  /** By level, where each fragment ends. */
  private readonly ends: Float64Array[];

  constructor(
    private readonly body: Body,
    readonly manifest: Uint8Array,
    private readonly levels: readonly Int32Array[],
  ) {
    let end = 0;
    this.ends = levels.map((sites) =>
      new Float64Array(sites.length / SITE).map((_, at) => (end += sites[SITE * at + SITE_ROOM])),
    );
    this.length = end;
  }

  read(layer: MeshLayer, first: number, end: number): AsyncIterable<Uint8Array> {
    return mapAhead(this.sitesBetween(first, end), layer.volume.workers.width, async ({ site, start }) => {
      const padded = new Uint8Array(site.room);
      padded.set(await fragmentAt(layer, this.body, site, site.room));
      return padded.subarray(Math.max(0, first - start), end - start);
    });
  }

  private *sitesBetween(first: number, end: number): Generator<{ site: Site; start: number }> {
    for (const [scale, ends] of this.ends.entries())
      for (let at = ends.findIndex((each) => each > first); at >= 0 && at < ends.length; at++) {
        const site = siteAt(this.levels[scale], at, scale);
        if (ends[at] - site.room >= end) return;
        yield { site, start: ends[at] - site.room };
      }
  }
}
