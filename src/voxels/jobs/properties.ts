// The job that makes a labelmap's segment properties, which can take seconds.
import { gzip } from "../../formats/gzip.js";
import { parseJson } from "../../formats/json.js";
import { parseChoices } from "../../formats/segment-properties/choices/choices.js";
import { columnOf } from "../../formats/segment-properties/choices/derive.js";
import { selectProperties, type UsualRoles } from "../../formats/segment-properties/choices/select.js";

/** A JSON list with a value for each body. It crosses to a worker much faster than a list does. */
export interface JsonColumn {
  readonly name: string;
  readonly json: string;
}

/** Gives the `info` file, gzipped. */
export function makeProperties(input: {
  ids: BigUint64Array;
  columns: readonly JsonColumn[];
  usual: UsualRoles;
  choices: string;
}): Uint8Array {
  const columns = input.columns.map(({ name, json }) => columnOf(name, parseJson(json) as unknown[]));
  const info = selectProperties({ ids: input.ids, columns }, input.usual, parseChoices(input.choices));
  return gzip(Buffer.from(JSON.stringify(info)));
}
