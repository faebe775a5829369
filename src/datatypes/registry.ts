import { InvalidInputError, quote } from "../errors.js";
import type { DataType } from "./data-type.js";
import { keyvalue } from "./keyvalue/type.js";
import { labelarray, labelmap } from "./labelmap/type.js";
import { annotation } from "./annotation/type.js";
import { labelsz } from "./labelsz/type.js";
import { neuronjson } from "./neuronjson/type.js";
import { roi } from "./roi/type.js";
import { skeletons } from "./skeletons/type.js";
import { streamlines } from "./streamlines/type.js";
import { tarsupervoxels } from "./tarsupervoxels/type.js";
import { IMAGE_TYPES } from "./image/type.js";

export const DATA_TYPES: readonly DataType[] = [
  annotation,
  keyvalue,
  labelarray,
  labelmap,
  labelsz,
  neuronjson,
  roi,
  skeletons,
  streamlines,
  tarsupervoxels,
  ...IMAGE_TYPES,
];

export function dataTypeNamed(name: string): DataType {
  const type = DATA_TYPES.find((candidate) => candidate.name === name);
  if (type) return type;
  const known = DATA_TYPES.map((candidate) => candidate.name).join(", ");
  throw new InvalidInputError(`there is no data type ${quote(name)}; this server has ${known}`);
}

/** DVID identifies a type by the path of its Go package, and clients compare against that. */
export function typeUrl(name: string): string {
  return dataTypeNamed(name).url ?? `github.com/janelia-flyem/dvid/datatype/${name}`;
}
