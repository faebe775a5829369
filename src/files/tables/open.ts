// Tells the formats of tables apart by their first bytes. The heavy readers are loaded only when they are needed.
import { InvalidInputError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import { gunzipStream } from "../../formats/gzip.js";
import { headOf, piecesOf, type StoredFile } from "../stored-file.js";
import type { Content, Table, TableOptions } from "./table.js";
import { openTextTable } from "./text.js";

const UNREADABLE: readonly [magic: string, kind: string][] = [
  ["PK\x03\x04", "a gzipped workbook"],
  ["\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password"],
  ["FEA1", "Feather version 1"],
  ["PAR1", "gzipped Parquet"],
];

/** A refusal, here or from `batches`, does not name the file. */
export async function openTable(file: StoredFile, options: TableOptions = {}): Promise<Table> {
  if (file.size === 0) throw new InvalidInputError("it is empty");
  let magic = Buffer.from(await headOf(file, 8)).toString("latin1");
  if (magic.startsWith("PK\x03\x04")) return (await import("./workbook.js")).openWorkbookTable(file, options);
  if (options.sheet !== undefined) throw new InvalidInputError("it is not an .xlsx workbook, so it has no sheets");
  if (magic.startsWith("PAR1")) return (await import("./parquet.js")).openParquetTable(file);
  let content: Content = (onRead = () => undefined) => piecesOf(file, onRead);
  if (magic.startsWith("\x1f\x8b")) {
    const stored = content;
    content = (onRead) => gunzipStream(stored(onRead));
    const reader = new ChunkReader(content());
    magic = (await reader.read(8).finally(() => reader.close())).toString("latin1");
  }
  if (/^(ARROW1|\xff{4})/.test(magic)) return (await import("./arrow.js")).openArrowTable(content);
  const kind = UNREADABLE.find(([start]) => magic.startsWith(start))?.[1];
  if (kind) throw new InvalidInputError(`it is ${kind}; save the table as CSV, .xlsx, Feather version 2 or Parquet`);
  return openTextTable(content, options);
}
