// A thread's share of meshing a volume.
import type { Source } from "../../files/volumes/source.js";
import { asBuffer, viewAs } from "../../formats/bytes.js";
import {
  blocksTouching,
  boxAt,
  contains,
  originOfBlock,
  overlapOf,
  pointsOf,
  unionOf,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { withZeros } from "../../formats/voxel-array.js";
import { packBox, paintBlocks } from "../../voxels/arrays/plain-blocks.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import { encodeMeshFile } from "../../voxels/jobs/meshes.js";
import { encodeFragment, tilesOfFragment } from "../../voxels/meshing/fragment.js";
import { Mesher, outerCorners } from "../../voxels/meshing/surfaces.js";
import { voxelsOfTile, type Fineness, type TileMesh } from "../../voxels/meshing/tile.js";
import { openReading, type Reading } from "../engine/reading.js";
import type { Piece } from "./pieces.js";

const PLAIN_BLOCK: Point = [32, 32, 32];

export interface FragmentOrder {
  /** Of uint64. */
  readonly reading: Reading;
  readonly level: number;
  readonly place: Point;
  readonly fineness: Fineness;
  /** By default all. */
  readonly labels?: BigUint64Array;
  readonly legacy: boolean;
}

export async function meshFragment({
  reading,
  level,
  place,
  fineness,
  labels,
  legacy,
}: FragmentOrder): Promise<Piece[]> {
  const [source, mesher, tiles] = [await openReading(reading), await Mesher.load(), tilesOfFragment(place)];
  const size = source.blocks?.size ?? PLAIN_BLOCK;
  const blocks = await blocksIn(source, size, unionOf(voxelsOfTile(tiles.min), voxelsOfTile(tiles.max)));
  const [wanted, byLabel] = [labels && LabelTable.of(labels), new Map<bigint, TileMesh[]>()];
  for (const tile of pointsOf(tiles)) {
    const touched = blocksTouching(voxelsOfTile(tile), size);
    const near = blocks.filter(({ coord }) => contains(touched, coord));
    for (const [label, surface] of mesher.surfaces(near, size, tile, fineness, wanted))
      byLabel.set(label, [...(byLabel.get(label) ?? []), { tile, corners: outerCorners([surface]) }]);
  }
  const pieces: Piece[] = [];
  for (const [label, meshes] of byLabel)
    if (legacy)
      pieces.push(...meshes.map(({ tile, corners }) => ({ label, level, place: tile, bytes: asBuffer(corners) })));
    else pieces.push({ label, level, place, bytes: await encodeFragment(meshes) });
  return pieces;
}

/** Beyond the source they are background, which closes the surfaces there. */
async function blocksIn(source: Source, size: Point, wanted: Box): Promise<PlacedBlock[]> {
  const box = overlapOf(wanted, source.box);
  if (!box) return [];
  const boxOf = (coord: Point): Box => boxAt(originOfBlock(coord, size), size);
  if (!source.blocks)
    return withZeros(source, box, async (voxels) => {
      await source.paint(voxels);
      return Array.from(pointsOf(blocksTouching(box, size)), (coord) => ({
        coord,
        block: packBox(voxels, boxOf(coord)),
      }));
    });
  const blocks: PlacedBlock[] = [];
  for (const placed of await source.blocks.read(box)) {
    const own = boxOf(placed.coord);
    if (contains(source.box, own.min) && contains(source.box, own.max)) blocks.push(placed);
    else
      await withZeros(source, own, (voxels) => {
        paintBlocks([placed], size, source.box, voxels);
        blocks.push({ coord: placed.coord, block: packBox(voxels, own) });
      });
  }
  return blocks;
}

export function encodeLegacyFragment({ pieces, voxelSize }: { pieces: Piece[]; voxelSize: Point }): Uint8Array {
  const tiles = pieces.map(({ place, bytes }) => ({ tile: place, corners: viewAs(Int32Array, bytes) }));
  return encodeMeshFile({ tiles, voxelSize, format: "ngmesh" });
}
