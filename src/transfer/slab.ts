import { randomUUID } from "node:crypto";
import { readSync } from "node:fs";
import { open, unlink, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileFailure } from "../files/failures.js";
import type { Slice } from "../files/slices.js";
import { viewAs } from "../formats/bytes.js";
import { sizeOf, type Box } from "../formats/geometry.js";

const ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array } as const;

/** The slices of one layer of blocks. They can be many times larger than memory, so they wait in a temporary file. */
export class Slab {
  private slices: { position: number; valueBytes: number }[] = [];
  private length = 0;

  private constructor(private readonly file: FileHandle) {}

  static async open(): Promise<Slab> {
    const path = join(tmpdir(), `labelvault-${randomUUID()}`);
    const file = await open(path, "wx+", 0o600).catch(noRoom);
    // Without a name, it goes however the process ends.
    await unlink(path);
    return new Slab(file);
  }

  get depth(): number {
    return this.slices.length;
  }

  async add({ width, height, values }: Slice): Promise<void> {
    this.slices.push({ position: this.length, valueBytes: values.length / (width * height) });
    for (let at = 0; at < values.length;) {
      const { bytesWritten } = await this.file.write(values, at, values.length - at, this.length).catch(noRoom);
      at += bytesWritten;
      this.length += bytesWritten;
    }
  }

  /** Copies `part` of the slab, which lies at `place`, into the voxels of `piece`. */
  copy(place: Box, part: Box, piece: Box, voxels: Uint8Array, voxelBytes: number): void {
    const [[slabWidth], [count], [width, height]] = [sizeOf(place), sizeOf(part), sizeOf(piece)];
    const row = new Uint8Array(count * voxelBytes);
    for (let z = part.min[2]; z <= part.max[2]; z++) {
      const { position, valueBytes } = this.slices[z - place.min[2]];
      const copyRow = rowCopier(row.subarray(0, count * valueBytes), valueBytes, voxels, voxelBytes);
      for (let y = part.min[1]; y <= part.max[1]; y++) {
        const from = (y - place.min[1]) * slabWidth + part.min[0] - place.min[0];
        readSync(this.file.fd, row, 0, count * valueBytes, position + from * valueBytes);
        copyRow(((z - piece.min[2]) * height + y - piece.min[1]) * width + part.min[0] - piece.min[0]);
      }
    }
  }

  clear(): void {
    this.slices = [];
    this.length = 0;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

/** Gives a function that puts what `row` then holds into `voxels`, from a voxel on, widening each value. */
function rowCopier(
  row: Uint8Array,
  valueBytes: number,
  voxels: Uint8Array,
  voxelBytes: number,
): (first: number) => void {
  if (valueBytes === voxelBytes) return (first) => voxels.set(row, first * voxelBytes);
  const values = viewAs<Uint8Array | Uint16Array | Uint32Array>(ARRAYS[valueBytes as 1 | 2 | 4], row);
  const view = new DataView(voxels.buffer, voxels.byteOffset, voxels.byteLength);
  return (first) => {
    voxels.fill(0, first * voxelBytes, (first + values.length) * voxelBytes);
    for (let i = 0, at = first * voxelBytes; i < values.length; i++, at += voxelBytes)
      if (voxelBytes === 2) view.setUint16(at, values[i], true);
      else view.setUint32(at, values[i], true);
  };
}

function noRoom(cause: unknown): never {
  throw fileFailure("keep a layer of slices in TMPDIR, which is", tmpdir(), cause);
}
