// Tables in Arrow's IPC files and streams, of which Feather is one.
import { CompressionType, Precision, setCompressionCodec, Type, type Column } from "@uwdata/flechette";
import { decompress } from "fzstd";
import { decompressFrameSync } from "lz4-napi";
import { InvalidInputError } from "../../errors.js";
import { decodeArrowMessages } from "../../formats/arrow/arrow-messages.js";
import { decodeArrowTable } from "../../formats/arrow/arrow-table.js";
import { asBuffer } from "../../formats/bytes.js";
import { withPandasIndex } from "./pandas.js";
import { asFloat32, MAX_PIECE_BYTES, rowsFrom, type Cells, type Content, type RowBatch, type Table } from "./table.js";

const DECODERS = [
  [CompressionType.LZ4_FRAME, (bytes: Uint8Array) => decompressFrameSync(asBuffer(bytes))],
  [CompressionType.ZSTD, (bytes: Uint8Array) => decompress(bytes)],
] as const;

for (const [type, decode] of DECODERS)
  setCompressionCodec(type, {
    encode: (bytes) => bytes,
    decode(bytes, length) {
      const decoded = length <= MAX_PIECE_BYTES ? decode(bytes) : undefined;
      if (decoded?.length === length) return new Uint8Array(decoded);
      throw new InvalidInputError("a compressed column is damaged, or has too many rows in one batch");
    },
  });

export async function openArrowTable(content: Content): Promise<Table> {
  for await (const { kind, bytes } of decodeArrowMessages(content(), MAX_PIECE_BYTES)) {
    if (kind !== "schema") break;
    const { names, schema } = decodeArrowTable([bytes]);
    const batches: Table["batches"] = (columns, onRead) => batchesIn(content(onRead), columns);
    return withPandasIndex({ names, width: names.length, isTyped: true, batches }, schema.metadata?.get("pandas"));
  }
  throw new InvalidInputError("it does not begin with a schema");
}

async function* batchesIn(chunks: AsyncIterable<Uint8Array>, columns: readonly number[]): AsyncGenerator<RowBatch> {
  // A record batch is decoded after the schema and the dictionaries that came before it.
  const context: Uint8Array[] = [];
  let done = 0;
  for await (const { kind, bytes } of decodeArrowMessages(chunks, MAX_PIECE_BYTES)) {
    if (kind !== "rows") {
      context.push(bytes);
      continue;
    }
    const table = decodeArrowTable([...context, bytes], { useBigInt: true, useDate: true });
    const chosen = columns.map((column) => table.getChildAt(column));
    yield { length: table.numRows, columns: chosen.map(cellsOf), orders: chosen.map(orderOf), placeOf: rowsFrom(done) };
    done += table.numRows;
  }
}

function orderOf({ type, data }: Column<unknown>): unknown[] | undefined {
  if (type.typeId !== Type.Dictionary || !type.ordered || data.length === 0) return undefined;
  return [...(data[0] as unknown as { dictionary: Column<unknown> }).dictionary];
}

function cellsOf(column: Column<unknown>): Cells {
  const { type } = column;
  const values = column.toArray();
  return type.typeId === Type.Float && type.precision !== Precision.DOUBLE ? asFloat32(values) : values;
}
