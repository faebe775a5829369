// Parquet's columns of lists and structs, a page at a time. The library would decode their whole row group for each step.
import type { ColumnMetaData, DecodedArray, SchemaTree } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { assembleNested } from "hyparquet/src/assemble.js";
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { getTreePath } from "hyparquet/src/schema.js";
import { InvalidInputError } from "../../errors.js";

type Decoder = Parameters<typeof readPage>[2];

/** One field of a row group. Its leaves are the stored columns that it is made of. */
export class NestedColumn {
  private readonly leaves: Leaf[];

  constructor(
    schema: SchemaTree,
    private readonly field: SchemaTree,
    chunks: readonly { readonly meta: ColumnMetaData; readonly bytes: ArrayBuffer }[],
  ) {
    this.leaves = chunks.map(({ meta, bytes }) => {
      const [pathInSchema, schemaPath] = [meta.path_in_schema, getTreePath(schema, meta.path_in_schema)];
      const { element } = schemaPath[schemaPath.length - 1];
      return new Leaf(bytes, { ...meta, pathInSchema, schemaPath, element, compressors, parsers: DEFAULT_PARSERS });
    });
  }

  /** The next rows. */
  take(count: number): DecodedArray {
    const parts = new Map(this.leaves.map((leaf) => [leaf.decoder.pathInSchema.join("."), leaf.take(count)]));
    assembleNested(parts, this.field, DEFAULT_PARSERS);
    return parts.get(this.field.element.name) ?? [];
  }
}

class Leaf {
  private readonly reader: { view: DataView; offset: number };
  private readonly rows: unknown[] = [];
  private dictionary?: DecodedArray;

  constructor(
    bytes: ArrayBuffer,
    readonly decoder: Decoder,
  ) {
    this.reader = { view: new DataView(bytes), offset: 0 };
  }

  take(count: number): DecodedArray {
    const { reader, rows, decoder } = this;
    // The last row of a page may go on in the next.
    while (rows.length <= count && reader.offset < reader.view.byteLength - 1) {
      const header = parquetHeader(reader);
      const { data = [] } = readPage(reader, header, decoder, this.dictionary, rows, 0);
      if (header.type === "DICTIONARY_PAGE") this.dictionary = convert(data, decoder);
      else if (data !== rows) for (const value of data) rows.push(value);
    }
    if (rows.length < count) throw new InvalidInputError("a column ends before its row group does");
    return rows.splice(0, count);
  }
}
