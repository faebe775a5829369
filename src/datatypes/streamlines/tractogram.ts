// What an instance holds in one version: three rows, which are always written together. See docs/types/streamlines.md.
import { quote } from "../../errors.js";
import { IDENTITY } from "../../formats/streamlines/affine.js";
import type { Fields, Reference } from "../../formats/streamlines/trk-header.js";
import { NO_TOTALS, type Totals } from "../../formats/streamlines/trk.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { KeyClass, uint8 } from "../../versions/keys.js";
import type { Layout } from "../../voxels/streamlines/levels.js";
import { Shelf } from "./shelf.js";

export const [SUMMARY_KEY, TRACTS_KEY, CELLS_KEY] = [0, 1, 2].map((row) => uint8(KeyClass.Tractogram) + uint8(row));

export interface Summary extends Fields {
  readonly reference: Reference;
  readonly totals: Totals;
  readonly layout: Layout;
  /** For each level, the lines in its fullest cell. */
  readonly fullest: readonly number[];
  /** Of the content, and not of where it is kept. */
  readonly digest: string;
}

export interface Tractogram extends Summary {
  readonly fields: Fields;
  /** Whole, by id. */
  readonly tracts: Shelf;
  /** The same again, cut up, by cell. */
  readonly cells: Shelf;
}

const EMPTY: Summary = {
  scalars: [],
  properties: [],
  reference: { gridSize: [1, 1, 1], voxelSize: [1, 1, 1], voxelToRas: IDENTITY },
  totals: NO_TOTALS,
  layout: { bounds: { lower: [0, 0, 0], upper: [1, 1, 1] }, levels: [{ shape: [1, 1, 1], below: 0, firstCell: 0 }] },
  fullest: [0],
  digest: "",
};

export function decodeSummary(row: Buffer | undefined): Summary {
  return row ? (JSON.parse(row.toString()) as Summary) : EMPTY;
}

export async function readTractogram({ view, repo, instance }: InstanceVersion): Promise<Tractogram> {
  const [row, tracts, cells] = await view.getMany([SUMMARY_KEY, TRACTS_KEY, CELLS_KEY]);
  const summary = decodeSummary(row);
  return {
    ...summary,
    fields: { scalars: summary.scalars, properties: summary.properties },
    tracts: new Shelf(repo.packs, tracts, `the streamlines of ${quote(instance.name)}`),
    cells: new Shelf(repo.packs, cells, `the cells of ${quote(instance.name)}`),
  };
}
