// One of DVID's export shards, with its index. See docs/formats/arrow-shards.md.
import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { groupBy, upTo } from "../../collections.js";
import { InvalidInputError, KnownError, refusingAt } from "../../errors.js";
import { decodeArrowMessages, END_OF_STREAM, isArrowFile, schemaLengthOf } from "../../formats/arrow/arrow-messages.js";
import { pointOf, samePoint, unionOf, type Box } from "../../formats/geometry.js";
import {
  decodeRows,
  encodeIndexEntry,
  encodeIndexHead,
  INDEX_COLUMNS,
  type IndexEntry,
  type ShardRow,
} from "../../formats/labels/arrow-shard.js";
import { wordsOf } from "../../formats/labels/label.js";
import { fileFailure, readingFile, unlessRefused } from "../failures.js";
import { readJoined } from "../joined-reads.js";
import { fileAt, openFile, piecesOf, type StoredFile } from "../stored-file.js";
import { idsIn } from "../tables/ids.js";
import { openTable } from "../tables/open.js";
import { MAX_PIECE_BYTES } from "../tables/table.js";
import type { Finding } from "../volumes/source.js";

/** Plain data. */
export interface Shard {
  readonly address: string;
  /** Its own CSV file, or one that was made in its place. */
  readonly indexAddress: string;
  /** Of its blocks' coordinates. */
  readonly bounds: Box;
}

/** Undefined if it has no blocks. An index that does not cover the shard is made anew, which checks the shard. */
export async function findShard(file: StoredFile, finding: Finding): Promise<Shard | undefined> {
  const start = await file.read(0, 8);
  if (isArrowFile(start)) throw new InvalidInputError("it is an Arrow file, and export-shards writes Arrow streams");
  const schemaLength = schemaLengthOf(start);
  let index = await fileAt(file.address.replace(/(\.arrow)?$/i, ".csv"));
  let found = index && (await survey(index, schemaLength).catch(unlessRefused));
  if (!index || found?.end !== file.size - END_OF_STREAM.length) {
    index = await makeIndex(file, finding);
    found = await survey(index, schemaLength);
  }
  return found.bounds && { address: file.address, indexAddress: index.address, bounds: found.bounds };
}

/** `end` is how far the record batches that it lists follow the schema without a gap. DVID lists the first with the schema. */
async function survey(index: StoredFile, schemaLength: number): Promise<{ bounds?: Box; end: number }> {
  const found: { bounds?: Box; end: number } = { end: schemaLength };
  for await (const entries of entriesIn(index))
    for (const { coord, offset, length } of entries) {
      if (offset === found.end || offset === 0) found.end = offset + length;
      const box = { min: coord, max: coord };
      found.bounds = unionOf(found.bounds ?? box, box);
    }
  return found;
}

async function* entriesIn(index: StoredFile): AsyncGenerator<IndexEntry[]> {
  const table = await openTable(index);
  const columns = INDEX_COLUMNS.map((name) => table.names?.indexOf(name) ?? -1);
  if (columns.includes(-1)) throw new InvalidInputError(`its index lacks the columns ${INDEX_COLUMNS.join()}`);
  for await (const batch of table.batches(columns)) {
    const words = INDEX_COLUMNS.map((name, column) => wordsOf(idsIn(batch, column, name)));
    const at = (column: number, row: number): number =>
      (words[column][2 * row] >>> 0) + 2 ** 32 * words[column][2 * row + 1];
    yield upTo(batch.length).map((row) => ({
      coord: pointOf((axis) => at(axis, row)),
      offset: at(3, row),
      length: at(4, row),
      row: at(5, row),
    }));
  }
}

async function makeIndex(file: StoredFile, finding: Finding): Promise<StoredFile> {
  async function* lines(): AsyncGenerator<string> {
    let text = encodeIndexHead(0);
    for await (const { offset, length, rows } of batchesIn(file)) {
      text += rows.map(({ coord }, row) => encodeIndexEntry({ coord, offset, length, row })).join("");
      if (text.length < 2 ** 16) continue;
      yield text;
      text = "";
    }
    yield text;
  }
  const path = join(await finding.scratch(), `${randomUUID()}.csv`);
  await writeFile(path, lines()).catch((cause: unknown) => {
    throw cause instanceof KnownError ? cause : fileFailure("write the temporary file", path, cause);
  });
  return openFile(path);
}

/** All record batches of a shard, without its index. A refusal does not name the file. */
export async function* batchesIn(
  file: StoredFile,
): AsyncGenerator<{ offset: number; length: number; rows: ShardRow[] }> {
  let [schema, end]: [Uint8Array | undefined, number] = [undefined, 0];
  for await (const { kind, offset, bytes } of decodeArrowMessages(
    piecesOf(file, () => undefined),
    MAX_PIECE_BYTES,
  )) {
    // DVID mixes the streams of shards that are not cubes in one file.
    if (schema && kind !== "rows")
      throw new InvalidInputError(`it is not one Arrow stream of blocks: there is a ${kind} at byte ${offset}`);
    const first = (schema ??= bytes);
    yield { offset, length: bytes.length, rows: refusingAt(`at byte ${offset}`, () => decodeRows(first, bytes)) };
    end = offset + bytes.length + END_OF_STREAM.length;
  }
  if (end < file.size) throw new InvalidInputError(`its stream ends at byte ${end}, and more follows`);
}

export class ShardReader {
  private constructor(
    private readonly file: StoredFile,
    private readonly schema: Uint8Array,
    /** By their coordinates, joined. */
    readonly entries: ReadonlyMap<string, IndexEntry>,
  ) {}

  static open({ address, indexAddress }: Shard): Promise<ShardReader> {
    return readingFile(address, async () => {
      const [file, entries] = [await openFile(address), new Map<string, IndexEntry>()];
      for await (const batch of entriesIn(await openFile(indexAddress)))
        for (const entry of batch) entries.set(entry.coord.join(), entry);
      // The index's own word on this is 0 in some versions of DVID.
      return new ShardReader(file, await file.read(0, schemaLengthOf(await file.read(0, 8))), entries);
    });
  }

  /** A refusal does not name the file. */
  async *read(entries: readonly IndexEntry[]): AsyncGenerator<ShardRow> {
    const batches = [...groupBy(entries, ({ offset }) => offset).values()].map((members) => ({
      ...members[0],
      members,
    }));
    for await (const [{ offset, members }, bytes] of readJoined(this.file, batches)) {
      const rows = refusingAt(`at byte ${offset}`, () => decodeRows(this.schema, bytes));
      for (const { coord, row } of members)
        if (row < rows.length && samePoint(rows[row].coord, coord)) yield rows[row];
        else throw new InvalidInputError(`block ${coord.join()} is not at byte ${offset}, where the index has it`);
    }
  }
}
