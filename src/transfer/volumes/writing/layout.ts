// Which chunks of a scale go into which file. See docs/jobs.md.
import { InvalidInputError } from "../../../errors.js";
import {
  blockContaining,
  blocksTouching,
  pointOf,
  pointsOf,
  sizeOf,
  unionOf,
  volumeOf,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import type { ChunkGrid } from "../../../formats/precomputed/chunk-grid.js";
import { byteLengthOf, type SampleFormat } from "../../../formats/voxel-array.js";

/** The list of cells, and a shard's list of chunks, are held in memory. */
const MAX_LISTED = 2 ** 20;

export interface EncodedChunk {
  readonly chunk: Point;
  readonly bytes: Uint8Array;
}

/** What is written whole or not at all: a shard, or a cell of chunks in files of their own. */
export interface Unit {
  /** The name, in the scale's folder, that exists once the unit is written. */
  readonly file: string;
  /** Boxes of chunks, in the order of their ids. */
  readonly cells: readonly Box[];
  /** Holds all its voxels. */
  readonly box: Box;
}

export interface UnitWriter {
  /** In the order of their ids, and ending with the unit's last chunk. */
  add(chunks: readonly EncodedChunk[]): Promise<void>;
  finish(): Promise<void>;
  discard(): Promise<void>;
}

/** How a format puts the chunks of one scale in files. */
export interface Filing {
  /** Chunks whose ids differ only in so many low bits belong to one unit. */
  readonly cellBits: number;
  fileOf(cell: Box): string;
  begin(unit: Unit): Promise<UnitWriter>;
}

export class Layout {
  /** With z slowest, so that a stretch of them covers few slices. */
  readonly units: readonly Unit[];
  private readonly cellShape: Point;
  private readonly byCell = new Map<string, Unit>();

  /** `chunks` are those of the grid that are laid out. */
  constructor(
    readonly grid: ChunkGrid,
    readonly filing: Filing,
    chunks: Box = grid.chunks,
  ) {
    this.cellShape = grid.cellShape(filing.cellBits);
    if (volumeOf(sizeOf(blocksTouching(chunks, this.cellShape))) > MAX_LISTED)
      throw new InvalidInputError(
        `this sharding cuts a scale into more than ${MAX_LISTED.toLocaleString("en-US")} pieces; raise its preshift_bits`,
      );
    const units = new Map<string, { file: string; cells: Box[]; box: Box }>();
    for (const cell of grid.cells(filing.cellBits, chunks)) {
      const [file, box] = [filing.fileOf(cell), grid.voxelsOf(cell)];
      const unit = units.get(file) ?? { file, cells: [], box };
      unit.cells.push(cell);
      unit.box = unionOf(unit.box, box);
      units.set(file, unit);
      this.byCell.set(blockContaining(cell.min, this.cellShape).join(), unit);
    }
    this.units = [...units.values()].sort((a, b) => a.box.min[2] - b.box.min[2]);
    if (this.units.some((unit) => chunksIn([unit]) > MAX_LISTED))
      throw new InvalidInputError(
        `this sharding puts more than ${MAX_LISTED.toLocaleString("en-US")} chunks in a shard; give it more shard_bits`,
      );
  }

  unitsTouching(voxels: Box): Unit[] {
    const chunks = this.grid.chunksTouching(voxels);
    const cells = chunks ? [...pointsOf(blocksTouching(chunks, this.cellShape))] : [];
    return [...new Set(cells.flatMap((cell) => this.byCell.get(cell.join()) ?? []))];
  }

  /** The bits of the largest cells whose voxels fit so many bytes. One chunk may be more. */
  pieceBits(format: SampleFormat, bytes: number): number {
    const chunks = bytes / byteLengthOf(format, this.grid.chunkSize);
    return Math.min(this.filing.cellBits, Math.max(0, Math.min(9, Math.floor(Math.log2(chunks)))));
  }

  /** In voxels. */
  pieceShape(bits: number): Point {
    return pointOf((axis) => this.grid.cellShape(bits)[axis] * this.grid.chunkSize[axis]);
  }

  /** A piece is the chunks that one thread takes at a time. */
  *piecesOf(units: Iterable<Unit>, bits: number): Generator<{ unit: Unit; chunks: Box }> {
    for (const unit of units)
      for (const cell of unit.cells) for (const chunks of this.grid.cells(bits, cell)) yield { unit, chunks };
  }
}

export function lastChunkOf({ cells }: Unit): Point {
  return cells[cells.length - 1].max;
}

export function chunksIn(units: readonly Unit[]): number {
  let count = 0;
  for (const { cells } of units) for (const cell of cells) count += volumeOf(sizeOf(cell));
  return count;
}
