// Finding the dataset that is meant in an HDF5 file, and what is known about it.
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Dataset, Group, type File } from "h5wasm/node";
import { InvalidInputError, quote } from "../../errors.js";
import type { Attributes } from "../../formats/arrays/placement.js";
import { codingOf, type SampleCoding } from "../../formats/arrays/samples.js";
import { library } from "./library.js";

// Classes of types.
const [INTEGER, FLOAT, ENUMERATION] = [0, 1, 8];
const MAX_LISTED = 20;

/** The library's own, and those of its plugins. */
const FILTERS = new Set([1, 2, 3, 4, 5, 6, 307, 32000, 32001, 32004, 32008, 32013, 32015, 32019, 32022, 32023, 32026]);
/** Those that place a volume or name its axes. Others may be of a kind that the library cannot read. */
const ATTRIBUTES = /^(element_size_um|resolution|voxel_size|offset|units?|axes|axistags|axis_names|DIMENSION_LABELS)$/;

/** The one that is named, or else the only volume in the file or in the group that is named. */
export function datasetIn(file: File, name = "/"): Dataset {
  const named = entityAt(file, name);
  if (named instanceof Dataset) return named;
  const group = named instanceof Group ? named : file;
  const arrays = library
    .get_names(file.file_id, group.path, true)
    .map((path) => entityAt(group, path))
    .filter((entity): entity is Dataset => entity instanceof Dataset && typeOf(entity) !== undefined);
  const ofRank = (least: number): Dataset[] => arrays.filter(({ shape }) => (shape?.length ?? 0) >= least);
  // Tables of two dimensions often lie beside a volume.
  const volumes = ofRank(3).length > 0 ? ofRank(3) : ofRank(2);
  if (group === named && volumes.length === 1) return volumes[0];
  const shown = ofRank(2).map(({ path, shape }) => `${path.slice(1)} (${shape?.join(" x ")})`);
  const list = `${shown.slice(0, MAX_LISTED).join(", ")}${shown.length > MAX_LISTED ? ", ..." : ""}`;
  if (group !== named) throw new InvalidInputError(`it has no dataset ${quote(name)}${list && `, but ${list}`}`);
  throw new InvalidInputError(
    list
      ? `it has several datasets; name one as FILE:DATASET, from ${list}`
      : "it has no dataset of numbers with two dimensions or more",
  );
}

/** Undefined also for a link that leads nowhere. */
function entityAt(group: Group, path: string): unknown {
  try {
    return group.get(path) ?? undefined;
  } catch {
    return undefined;
  }
}

function typeOf({ metadata: { type, size, signed } }: Dataset): string | undefined {
  if (type === FLOAT) return `float${8 * size}`;
  // h5py keeps booleans as an enumeration.
  if (type === ENUMERATION && size === 1) return "bool";
  return type === INTEGER || type === ENUMERATION ? `${signed ? "" : "u"}int${8 * size}` : undefined;
}

/** Refuses a dataset whose voxels the library would not give. It gives any as little-endian. */
export function codingOfDataset(dataset: Dataset, path: string): SampleCoding {
  const missing = dataset.filters.find(({ id }) => !FILTERS.has(id));
  if (missing)
    throw new InvalidInputError(`its filter ${missing.id} ${quote(missing.name)} cannot be read; write it with gzip`);
  // The library reads an absent source as zeros.
  for (const { file_name: name } of dataset.metadata.virtual_sources ?? [])
    if (name !== "." && !name.includes("%") && !existsSync(resolve(dirname(path), name)) && !existsSync(name))
      throw new InvalidInputError(`it is put together from other files, and ${JSON.stringify(name)} is not beside it`);
  return codingOf(typeOf(dataset) ?? "text or records", false);
}

export function attributesOf(dataset: Dataset): Attributes {
  const names = Object.keys(dataset.attrs).filter((name) => ATTRIBUTES.test(name));
  return Object.fromEntries(names.map((name) => [name, dataset.get_attribute(name, true)]));
}
