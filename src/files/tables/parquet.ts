import { parquetScan, parquetSchema, type AsyncBuffer, type RowGroup, type SchemaTree } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { InvalidInputError } from "../../errors.js";
import type { StoredFile } from "../stored-file.js";
import { withPandasIndex } from "./pandas.js";
import { NestedColumn } from "./parquet-nested.js";
import { asFloat32, MAX_PIECE_BYTES, rowsFrom, type Cells, type Table } from "./table.js";

/** Each value is an object on the heap, so a large row group is decoded in steps. */
const STEP_ROWS = { flat: 2 ** 18, nested: 2 ** 15 };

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
  const schema = parquetSchema(scan.metadata);
  const fields = schema.children;
  const total = Number(scan.metadata.num_rows);
  const table: Table = {
    isTyped: true,
    rowCount: total,
    names: fields.map(({ element }) => element.name),
    width: fields.length,
    async *batches(columns, onRead) {
      onRead?.(0);
      const step = columns.some((column) => fields[column].children.length > 0) ? STEP_ROWS.nested : STEP_ROWS.flat;
      let groupEnd = 0;
      for (const group of scan.metadata.row_groups) {
        const groupStart = groupEnd;
        groupEnd += Number(group.num_rows);
        ranges.clear();
        const nested: (NestedColumn | undefined)[] = [];
        for (const column of groupEnd > groupStart ? columns : [])
          nested.push(await nestedColumn(file, schema, fields[column], group));
        for (let rowStart = groupStart; rowStart < groupEnd; rowStart += step) {
          const rowEnd = Math.min(rowStart + step, groupEnd);
          const cells: Cells[] = [];
          for (const [at, column] of columns.entries()) {
            const { name, type } = fields[column].element;
            const values =
              nested[at]?.take(rowEnd - rowStart) ?? (await scan.readColumn({ column: name, rowStart, rowEnd }));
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

/** Undefined for a field of plain values. */
async function nestedColumn(
  file: StoredFile,
  schema: SchemaTree,
  field: SchemaTree,
  group: RowGroup,
): Promise<NestedColumn | undefined> {
  if (field.children.length === 0) return undefined;
  const chunks = [];
  for (const { meta_data: meta } of group.columns) {
    if (meta?.path_in_schema[0] !== field.element.name) continue;
    const start = Number(meta.dictionary_page_offset || meta.data_page_offset);
    chunks.push({ meta, bytes: await readRange(file, start, start + Number(meta.total_compressed_size)) });
  }
  return new NestedColumn(schema, field, chunks);
}

async function readRange(file: StoredFile, start: number, end: number): Promise<ArrayBuffer> {
  if (end - start > MAX_PIECE_BYTES)
    throw new InvalidInputError(
      `a column of one row group has over ${MAX_PIECE_BYTES / 2 ** 20} MiB; write it with smaller row groups`,
    );
  const { buffer, byteOffset, length } = await file.read(start, end - start);
  return (length === buffer.byteLength ? buffer : buffer.slice(byteOffset, byteOffset + length)) as ArrayBuffer;
}
