// Tables in text: CSV, TSV, or cells between blanks.
import { TextDecoder } from "node:util";
import { InvalidInputError, quote } from "../../errors.js";
import { asBuffer, ChunkReader } from "../../formats/bytes.js";
import type { Content, RowBatch, Table, TableOptions } from "./table.js";
import { layoutOf, type TextLayout } from "./text-layout.js";
import { BLANKS, TextCells, TextRows } from "./text-rows.js";

/** Text is cut into rows this much at a time. No row can be longer. */
const STEP_BYTES = 2 ** 20;

export async function openTextTable(content: Content, options: TableOptions): Promise<Table> {
  const text: Content = (onRead) => transcoded(content(onRead), options.encoding);
  const reader = new ChunkReader(text());
  const head = await reader.read(STEP_BYTES).finally(() => reader.close());
  const layout = layoutOf(head, head.length < STEP_BYTES, options);
  return { ...layout, batches: (columns, onRead) => batchesIn(text(onRead), layout, columns, options) };
}

async function* batchesIn(
  chunks: AsyncIterable<Uint8Array>,
  { separator, firstLine, width }: TextLayout,
  columns: readonly number[],
  { hasFreeText }: TableOptions,
): AsyncGenerator<RowBatch> {
  const reader = new ChunkReader(chunks);
  try {
    for (let rest: Buffer = Buffer.alloc(0), line = 1, isLast = false; !isLast;) {
      if (rest.length > STEP_BYTES)
        throw new InvalidInputError(
          `the row on line ${line} is longer than 1 MiB, or has a quote that is never closed`,
        );
      const bytes = Buffer.concat([rest, await reader.read(STEP_BYTES)]);
      isLast = await reader.atEnd();
      const rows = new TextRows(bytes, separator, line, isLast, hasFreeText && width > 1 ? width : Infinity);
      [rest, line] = [bytes.subarray(rows.end), rows.nextLine];
      let first = 0;
      while (first < rows.length && rows.lineOf(first) < firstLine) first++;
      refuseWiderRows(rows, first, width);
      if (hasFreeText && separator === BLANKS) refuseShorterRows(rows, first, width);
      yield {
        length: rows.length - first,
        columns: columns.map((column) => new TextCells(rows, first, column)),
        placeOf: (row) => `line ${rows.lineOf(first + row)}`,
      };
    }
  } finally {
    await reader.close();
  }
}

/** A separator within a value has moved the cells of such a row. */
function refuseWiderRows(rows: TextRows, first: number, width: number): void {
  for (let row = first; row < rows.length; row++)
    if (rows.cellCountOf(row) > width && rows.widthOf(row) > width)
      throw new InvalidInputError(
        `line ${rows.lineOf(row)} has ${rows.widthOf(row)} cells, and the table has ${width}`,
      );
}

/** Between blanks, an empty cell leaves no trace of its place. */
function refuseShorterRows(rows: TextRows, first: number, width: number): void {
  for (let row = first; row < rows.length; row++)
    if (rows.cellCountOf(row) < width)
      throw new InvalidInputError(
        `line ${rows.lineOf(row)} has only ${rows.widthOf(row)} of the table's ${width} cells`,
      );
}

/** Drops a byte-order mark, and turns UTF-16 or the `stated` encoding into UTF-8. */
async function* transcoded(chunks: AsyncIterable<Uint8Array>, stated: string | undefined): AsyncGenerator<Uint8Array> {
  let decode: ((chunk: Uint8Array) => Uint8Array) | undefined;
  for await (const chunk of chunks) {
    if (decode) {
      yield decode(chunk);
      continue;
    }
    const start = asBuffer(chunk).toString("hex", 0, 4);
    const order = /^(fffe|..00..00)/.test(start) ? "le" : /^(feff|00..00)/.test(start) ? "be" : undefined;
    const decoder = order ? new TextDecoder(`utf-16${order}`) : decoderFor(stated);
    decode = (bytes) => (decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes);
    yield decode(chunk.subarray(start.startsWith("efbbbf") ? 3 : 0));
  }
}

/** Undefined for those that `TextRows` reads by itself. */
function decoderFor(encoding = "utf-8"): TextDecoder | undefined {
  try {
    const decoder = new TextDecoder(encoding.replace(/^cp932$/i, "shift_jis").replace(/^mac_?roman$/i, "macintosh"));
    return ["utf-8", "windows-1252"].includes(decoder.encoding) ? undefined : decoder;
  } catch (cause) {
    const examples = "windows-1251, macintosh, shift_jis, gbk or euc-kr";
    throw new InvalidInputError(`there is no encoding ${quote(encoding)}; there are such as ${examples}`, { cause });
  }
}
