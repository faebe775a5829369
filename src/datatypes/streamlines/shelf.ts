// Pages in packs, in the order of a key, under two tiers of tables. Written once, and reached from a single row.
import { concatBytes, viewAs } from "../../formats/bytes.js";
import type { PackWriter, Packs, PayloadRow } from "../../versions/payloads.js";
import type { Pages } from "../../voxels/streamlines/cells.js";

/** A payload, and the keys that it covers: from `first` up to, but without, `end`. */
interface Entry {
  readonly first: number;
  readonly end: number;
  readonly row: Buffer;
}

/** The count, each payload's first key and the length of its row, all as uint32, and then the rows. */
function encodeTable(keys: readonly number[], rows: readonly Buffer[]): Buffer {
  return concatBytes([Uint32Array.from([keys.length, ...keys, ...rows.map(({ length }) => length)]), ...rows]);
}

function entriesOf(table: Buffer, end: number): Entry[] {
  const count = table.readUInt32LE(0);
  const numbers = viewAs(Uint32Array, table.subarray(4, 4 + 8 * count));
  let at = 4 + 8 * count;
  return Array.from(numbers.subarray(0, count), (first, index) => ({
    first,
    end: index + 1 < count ? numbers[index + 1] : end,
    row: table.subarray(at, (at += numbers[count + index])),
  }));
}

export class ShelfWriter {
  private readonly keys: number[] = [];
  private readonly tables: Buffer[] = [];

  constructor(private readonly packs: PackWriter) {}

  /** Stores one section. Its keys come after those of the last. */
  async add({ bytes, keys, starts }: Pages): Promise<void> {
    if (keys.length === 0) return;
    const rows = await this.packs.store(starts.map((start, page) => bytes.subarray(start, starts.at(page + 1))));
    this.keys.push(keys[0]);
    this.tables.push(encodeTable(keys, rows));
  }

  /** Gives the top of the shelf. A commit that keeps it must name every pack of the writer. */
  async finish(): Promise<PayloadRow> {
    return (await this.packs.store([encodeTable(this.keys, await this.packs.store(this.tables))]))[0];
  }
}

/** Some pages of a section, end to end. They lie within the keys from `first` up to `end`. */
export interface Section {
  readonly first: number;
  readonly end: number;
  readonly bytes: Buffer;
}

export class Shelf {
  /** Without a top it is empty. `what` names it if it is damaged. */
  constructor(
    private readonly packs: Packs,
    private readonly top: Buffer | undefined,
    private readonly what: string,
  ) {}

  /** The pages that cover a key which is marked with 1, or else all. The first mark is that of the key `from`. */
  async *read(marks?: Uint8Array, from = 0): AsyncGenerator<Section> {
    const wantedIn = async (row: Buffer, end: number): Promise<Entry[]> =>
      entriesOf((await this.packs.read([row], () => `a table of ${this.what}`))[0], end).filter(
        (entry) => !marks || marks.subarray(Math.max(0, entry.first - from), Math.max(0, entry.end - from)).includes(1),
      );
    for (const { row, first, end } of this.top ? await wantedIn(this.top, Infinity) : []) {
      const entries = await wantedIn(row, end);
      const rows = entries.map((entry) => entry.row);
      const pages = await this.packs.read(rows, (page) => `the page of ${this.what} from ${entries[page].first}`);
      yield { first, end, bytes: Buffer.concat(pages) };
    }
  }

  /** The page that has the key, if any does. */
  async pageOf(key: number): Promise<Buffer> {
    for await (const { bytes } of this.read(Uint8Array.of(1), key)) return bytes;
    return Buffer.alloc(0);
  }
}
