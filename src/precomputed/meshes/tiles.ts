// The surfaces of supervoxels, tile by tile. They are kept under the revisions of the blocks that they were made from.
import { canHoldBlock, readLocatedBlocks } from "../../datatypes/labelmap/blocks.js";
import { blockKey } from "../../datatypes/labelmap/keys.js";
import type { Volume } from "../../datatypes/labelmap/volume.js";
import { inNanometres } from "../../formats/arrays/placement.js";
import { concatAs } from "../../formats/bytes.js";
import { blocksTouching, contains, pointOf, pointsOf, unionOf, type Box, type Point } from "../../formats/geometry.js";
import { distinctLabels, type LabelTable } from "../../formats/labels/label-table.js";
import type { LocatedBlock } from "../../voxels/jobs/read.js";
import { outerCorners, type Surface } from "../../voxels/meshing/surfaces.js";
import { defaultFineness, voxelsOfTile, type Fineness, type TileMesh } from "../../voxels/meshing/tile.js";
import type { MeshLayer, Site } from "./body.js";

/** What is known of one state of a tile. */
interface Known {
  /** Those of its blocks, in ascending order. */
  readonly supervoxels: BigUint64Array;
  readonly surfaces: Map<bigint, Surface>;
}

interface Tile {
  readonly tile: Point;
  readonly name: string;
  readonly blocks: Box;
  readonly known: Known;
  /** The body's. */
  readonly wanted: BigUint64Array;
}

const SURFACE_OVERHEAD_BYTES = 200;

export function voxelSizeOf({ settings }: Volume, scale: number): Point {
  return pointOf((axis) => inNanometres(settings.voxelSize, settings.voxelUnits)[axis] * 2 ** scale);
}

export function finenessOf(volume: Volume, scale: number, error?: number): Fineness {
  return defaultFineness(voxelSizeOf(volume, scale), error);
}

/** The tiles of a site, as far as they have any of a body's supervoxels. */
export class SiteTiles {
  private constructor(
    private readonly layer: MeshLayer,
    private readonly fineness: Fineness,
    private readonly members: LabelTable,
    private readonly tiles: readonly Tile[],
    private readonly read: () => Promise<LocatedBlock[]>,
  ) {}

  /** No block is read if every tile has been seen in this state. */
  static async find(
    layer: MeshLayer,
    { scale, tiles }: Site,
    fineness: Fineness,
    members: LabelTable,
  ): Promise<SiteTiles> {
    const {
      memo,
      volume: { at, view, packs, blockSize },
    } = layer;
    const boxes = tiles.map((tile) => blocksTouching(voxelsOfTile(tile), blockSize));
    const coords = [...pointsOf(boxes.reduce(unionOf))].filter(
      (coord) => canHoldBlock(coord) && boxes.some((box) => contains(box, coord)),
    );
    const revisions = await view.revisions(coords.map((coord) => blockKey(scale, coord)));
    const stamps = revisions.map((revision) => (revision ? `${revision.version}.${revision.mutationId}` : ""));
    let reading: Promise<LocatedBlock[]> | undefined;
    const read = (): Promise<LocatedBlock[]> => (reading ??= readLocatedBlocks(packs, view, scale, coords));

    const found: Tile[] = [];
    const prefix = ["tile", at.repo.id, at.instance.id, scale, fineness.voxelSize, fineness.error].join("/");
    for (const [index, blocks] of boxes.entries()) {
      const name = `${prefix}/${tiles[index].join()}/${stamps.filter((_, each) => contains(blocks, coords[each])).join()}`;
      const known =
        memo.peek<Known>(name) ??
        keep(layer, name, { supervoxels: supervoxelsIn(await read(), blocks), surfaces: new Map() });
      const marks = members.marksOf(known.supervoxels);
      const wanted = BigUint64Array.from(indicesOfOnes(marks), (each) => known.supervoxels[each]);
      if (wanted.length > 0) found.push({ tile: tiles[index], name, blocks, known, wanted });
    }
    return new SiteTiles(layer, fineness, members, found, read);
  }

  /** Says all that the meshes are made from. */
  get name(): string {
    return this.tiles.map(({ name, wanted }) => `${name}/${wanted.join()}`).join(" ");
  }

  /** Only the surfaces that are not known are made. */
  async meshes(): Promise<TileMesh[]> {
    const { layer, fineness, tiles, members } = this;
    const { workers, blockSize } = layer.volume;
    const made = new Map(
      tiles.map((tile) => [tile, fineness.error > 0 ? tile.known.surfaces : new Map<bigint, Surface>()]),
    );
    const lacking = tiles
      .map((tile) => ({ tile, wanted: tile.wanted.filter((supervoxel) => !made.get(tile)?.has(supervoxel)) }))
      .filter(({ wanted }) => wanted.length > 0);
    if (lacking.length > 0) {
      const blocks = (await this.read()).filter(({ coord }) =>
        lacking.some(({ tile }) => contains(tile.blocks, coord)),
      );
      const orders = lacking.map(({ tile: { tile }, wanted }) => ({ tile, wanted }));
      const surfaces = await workers.run("meshTiles", { blocks, blockSize, fineness, orders });
      for (const [at, { tile, wanted }] of lacking.entries()) {
        // A copy holds no memory but its own.
        wanted.forEach((supervoxel, each) => made.get(tile)?.set(supervoxel, surfaces[at][each].slice()));
        keep(layer, tile.name, tile.known);
      }
    }
    return Array.from(made, ([{ tile, wanted }, surfaces]) => ({
      tile,
      corners: outerCorners(
        Array.from(wanted, (supervoxel) => surfaces.get(supervoxel) as Surface),
        members,
      ),
    })).filter(({ corners }) => corners.length > 0);
  }
}

function supervoxelsIn(blocks: readonly LocatedBlock[], box: Box): BigUint64Array {
  const palettes = blocks.flatMap(({ coord, labels }) => (contains(box, coord) ? [labels] : []));
  return distinctLabels(concatAs(BigUint64Array, palettes)).slice().sort();
}

function indicesOfOnes(marks: Uint8Array): number[] {
  const indices: number[] = [];
  for (let at = marks.indexOf(1); at >= 0; at = marks.indexOf(1, at + 1)) indices.push(at);
  return indices;
}

function keep({ memo }: MeshLayer, name: string, known: Known): Known {
  let bytes = known.supervoxels.byteLength;
  for (const surface of known.surfaces.values()) bytes += surface.byteLength + SURFACE_OVERHEAD_BYTES;
  memo.put(name, known, bytes + name.length);
  return known;
}
