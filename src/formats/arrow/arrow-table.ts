// Arrow messages as flechette's tables, with the checks that flechette leaves out.
import { tableFromIPC, Type, type Batch, type ExtractionOptions, type Table } from "@uwdata/flechette";
import { InvalidInputError, messageOf } from "../../errors.js";
import { refuseDamagedMessages } from "./arrow-messages.js";

/** Each part holds whole messages, the first a schema. The table shares their memory. */
export function decodeArrowTable(parts: Uint8Array[], options?: ExtractionOptions): Table {
  parts.forEach(refuseDamagedMessages);
  try {
    const table = tableFromIPC(parts, options);
    table.children.forEach(({ length, data }, at) => {
      if (length !== table.numRows || !data.every(isWhole))
        throw new InvalidInputError(`column ${at + 1} does not hold the rows that it claims`);
    });
    return table;
  } catch (cause) {
    throw new InvalidInputError(`damaged Arrow data: ${messageOf(cause)}`, { cause });
  }
}

/** Whether its buffers are long enough for its rows. Reading past them would give `undefined`, for as many as it claims. */
function isWhole(batch: Batch<unknown>): boolean {
  const { length, nullCount, type } = batch;
  const { validity, values, offsets, children = [] } = batch as Partial<Batch<unknown>>;
  if (length === 0) return true;
  if (length < 0 || !children.every(isWhole)) return false;
  if (nullCount !== 0 && validity && length > 8 * validity.length) return false;
  if (type.typeId === Type.Struct) return children.every((child) => child.length >= length);
  if (type.typeId === Type.FixedSizeList) return children[0].length >= length * type.stride;
  if (!offsets) return !values || length <= values.length * (type.typeId === Type.Bool ? 8 : 1);
  if (type.typeId === Type.Union || batch.sizes) return offsets.length >= length;
  for (let row = 0; row < length; row++) if (!(offsets[row] <= offsets[row + 1])) return false;
  return offsets[0] >= 0 && offsets[length] <= (children.at(0) ?? batch.values).length;
}
