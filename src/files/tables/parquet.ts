import { parquetScan, parquetSchema, type AsyncBuffer } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { InvalidInputError } from "../../errors.js";
import type { StoredFile } from "../stored-file.js";
import { withPandasIndex } from "./pandas.js";
import { asFloat32, MAX_PIECE_BYTES, rowsFrom, type Cells, type Table } from "./table.js";

/** Each value is an object on the heap, so a large row group is decoded in steps. */
const STEP_ROWS = 2 ** 18;

export async function openParquetTable(file: StoredFile): Promise<Table> {
  // Each step asks for the same ranges again.
  const ranges = new Map<string, Promise<ArrayBuffer>>();
  const buffer: AsyncBuffer = {
    byteLength: file.size,
    slice(start, end = file.size) {
      const key = `${start} ${end}`;
      const bytes = ranges.get(key) ?? readRange(file, start, end);
      ranges.set(key, bytes);
      return bytes;
    },
  };
  const scan = await parquetScan({ file: buffer, compressors, useOffsetIndex: false });
  const fields = parquetSchema(scan.metadata).children.map(({ element }) => element);
  const total = Number(scan.metadata.num_rows);
  const table: Table = {
    isTyped: true,
    rowCount: total,
    names: fields.map(({ name }) => name),
    width: fields.length,
    async *batches(columns, onRead) {
      onRead?.(0);
      for (const group of scan.ranges) {
        ranges.clear();
        for (let rowStart = group.rowStart; rowStart < group.rowEnd; rowStart += STEP_ROWS) {
          const rowEnd = Math.min(rowStart + STEP_ROWS, group.rowEnd);
          const cells: Cells[] = [];
          for (const { name, type } of columns.map((column) => fields[column])) {
            const values = await scan.readColumn({ column: name, rowStart, rowEnd });
            cells.push(type === "FLOAT" ? asFloat32(values) : values);
          }
          onRead?.(Math.floor(file.size * (rowEnd / total)));
          yield { length: rowEnd - rowStart, columns: cells, placeOf: rowsFrom(rowStart) };
        }
      }
    },
  };
  return withPandasIndex(table, scan.metadata.key_value_metadata?.find(({ key }) => key === "pandas")?.value);
}

async function readRange(file: StoredFile, start: number, end: number): Promise<ArrayBuffer> {
  if (end - start > MAX_PIECE_BYTES)
    throw new InvalidInputError(
      `a column of one row group has over ${MAX_PIECE_BYTES / 2 ** 20} MiB; write it with smaller row groups`,
    );
  const { buffer, byteOffset, length } = await file.read(start, end - start);
  return (length === buffer.byteLength ? buffer : buffer.slice(byteOffset, byteOffset + length)) as ArrayBuffer;
}
