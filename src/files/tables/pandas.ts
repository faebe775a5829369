// pandas stores an index of evenly spaced numbers not as a column, but as a range in the file's metadata.
import { isJsonObject, parseJson } from "../../formats/json.js";
import type { Table } from "./table.js";

interface Range {
  readonly name: string;
  readonly start: number | bigint;
  readonly step: number | bigint;
}

/** An index that has a name becomes the last column. One without only counts the rows. */
export function withPandasIndex(table: Table, metadata: string | undefined): Table {
  const json = metadata === undefined ? undefined : parseJson(metadata.replaceAll(/\bNaN\b/g, "null"));
  const range = isJsonObject(json) && Array.isArray(json.index_columns) && json.index_columns.find(isNamedRange);
  const { names = [], width } = table;
  if (!range || names.includes(range.name)) return table;
  return {
    ...table,
    names: [...names, range.name],
    width: width + 1,
    async *batches(columns, onRead) {
      let done = 0;
      // The first column stands in for the index, so that all keep their places.
      for await (const batch of table.batches(
        columns.map((column) => column % width || 0),
        onRead,
      )) {
        const valueAt = (_: unknown, row: number): bigint =>
          BigInt(range.start) + BigInt(done + row) * BigInt(range.step);
        const index = Array.from({ length: batch.length }, valueAt);
        yield { ...batch, columns: columns.map((column, at) => (column === width ? index : batch.columns[at])) };
        done += batch.length;
      }
    },
  };
}

function isNamedRange(index: unknown): index is Range {
  const isWhole = (value: unknown): boolean => typeof value === "bigint" || Number.isInteger(value);
  return isJsonObject(index) && typeof index.name === "string" && isWhole(index.start) && isWhole(index.step);
}
