import { asBuffer, concatAs } from "../../../formats/bytes.js";
import type { Point } from "../../../formats/geometry.js";
import type { LocatedBlock } from "../../../voxels/jobs/read.js";
import type { Region } from "../../roi/region.js";
import { readLocatedBlocks } from "../blocks.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";

/** Which of a labelmap's volumes a request reads. */
export interface Source {
  readonly scale: number;
  /** Otherwise bodies. */
  readonly supervoxels: boolean;
  /** Volumes and slices show the background outside it. */
  readonly region?: Region;
}

export interface SourceBlock extends LocatedBlock {
  /** Whether `labels` now differs from the palette within `gzip`. */
  readonly remapped?: boolean;
}

/** Those of the blocks that exist, each with its palette as the source shows it. */
export async function readSource(
  { packs, view }: Volume,
  source: Source,
  coords: readonly Point[],
): Promise<SourceBlock[]> {
  const blocks = await readLocatedBlocks(packs, view, source.scale, coords);
  if (source.supervoxels) return blocks;
  const palettes = blocks.map(({ labels }) => labels);
  const bodies = await bodiesOf(view, concatAs(BigUint64Array, palettes));
  let at = 0;
  return blocks.map((block) => {
    const labels = bodies.subarray(at, (at += block.labels.length));
    return { coord: block.coord, gzip: block.gzip, labels, remapped: !asBuffer(labels).equals(asBuffer(block.labels)) };
  });
}
