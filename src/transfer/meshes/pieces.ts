// The pieces of meshes that are made region by region, and wait in files until every region is done. See docs/meshes.md.
import { randomUUID } from "node:crypto";
import { open, rm, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { fileFailure } from "../../files/failures.js";
import { readRequired, type Folder } from "../../files/folders/folder.js";
import { asBuffer, ChunkReader, concatBytes, viewAs } from "../../formats/bytes.js";
import { pointAt, type Point } from "../../formats/geometry.js";

/** A fragment in Draco, or for a legacy mesh the corners of a tile. */
export interface Piece {
  readonly label: bigint;
  readonly level: number;
  readonly place: Point;
  readonly bytes: Uint8Array;
}

export interface HeldPiece extends Omit<Piece, "bytes"> {
  readonly offset: number;
  readonly length: number;
}

/** The label, and then as int32 the place, the level and the length. */
const HEAD_BYTES = 28;
const BATCH_BYTES = 2 ** 22;

/** Pieces in a temporary file, from which they are taken in another order. */
export class PieceStore {
  readonly held: HeldPiece[] = [];
  private length = 0;

  private constructor(
    private readonly path: string,
    private readonly file: FileHandle,
  ) {}

  static async within<T>(scratch: string, use: (store: PieceStore) => Promise<T>): Promise<T> {
    const path = join(scratch, randomUUID());
    const file = await open(path, "w+");
    try {
      return await use(new PieceStore(path, file));
    } finally {
      await file.close();
      await rm(path);
    }
  }

  /** One call at a time. */
  async add(pieces: readonly Piece[]): Promise<void> {
    for (const { bytes, ...rest } of pieces)
      this.held.push({ ...rest, offset: (this.length += bytes.length) - bytes.length, length: bytes.length });
    await this.file.appendFile(concatBytes(pieces.map(({ bytes }) => bytes))).catch((cause: unknown) => {
      throw fileFailure("write the temporary file", this.path, cause);
    });
  }

  /** In that order, a few megabytes at a time. */
  async *take(wanted: readonly HeldPiece[]): AsyncGenerator<Piece[]> {
    for (let first = 0, end = 0; first < wanted.length; first = end) {
      for (let bytes = 0; end < wanted.length && bytes < BATCH_BYTES; end++) bytes += wanted[end].length;
      yield Promise.all(
        wanted.slice(first, end).map(async ({ offset, length, ...rest }) => {
          const { buffer: bytes } = await this.file.read(Buffer.allocUnsafeSlow(length), 0, length, offset);
          return { ...rest, bytes };
        }),
      );
    }
  }
}

/** A region's file has the start of each group's pieces and the end of the last as float64, and then the pieces. */
export async function writeRegion(
  folder: Folder,
  file: string,
  store: PieceStore,
  groups: readonly (readonly HeldPiece[])[],
): Promise<void> {
  const starts = new Float64Array(groups.length + 1).fill(8 * (groups.length + 1));
  groups.forEach(
    (pieces, at) => (starts[at + 1] = pieces.reduce((end, { length }) => end + HEAD_BYTES + length, starts[at])),
  );
  const draft = await folder.begin(file);
  try {
    await draft.append(asBuffer(starts));
    for await (const pieces of store.take(groups.flat()))
      await draft.append(
        concatBytes(
          pieces.flatMap(({ label, level, place, bytes }) => [
            BigUint64Array.of(label),
            Int32Array.of(...place, level, bytes.length),
            bytes,
          ]),
        ),
      );
    await draft.finish();
  } finally {
    await draft.discard();
  }
}

/** Where a group's pieces lie in a region's file. */
export async function rangeOfGroup(folder: Folder, file: string, group: number): Promise<[start: number, end: number]> {
  const [start, end] = viewAs(Float64Array, await readRequired(folder, file, { offset: 8 * group, length: 16 }));
  return [start, end];
}

export async function* readPieces(
  folder: Folder,
  file: string,
  [start, end]: [number, number],
): AsyncGenerator<Piece[]> {
  async function* stretches(): AsyncGenerator<Uint8Array> {
    for (let offset = start; offset < end; offset += BATCH_BYTES)
      yield readRequired(folder, file, { offset, length: Math.min(BATCH_BYTES, end - offset) });
  }
  for (const reader = new ChunkReader(stretches()); !(await reader.atEnd());) {
    const pieces: Piece[] = [];
    for (
      let bytes = 0;
      bytes < BATCH_BYTES && !(await reader.atEnd());
      bytes += pieces[pieces.length - 1].bytes.length
    ) {
      const head = await reader.read(HEAD_BYTES);
      const words = viewAs(Int32Array, head.subarray(8));
      pieces.push({
        label: head.readBigUInt64LE(),
        place: pointAt(words, 0),
        level: words[3],
        bytes: await reader.read(words[4]),
      });
    }
    yield pieces;
  }
}
