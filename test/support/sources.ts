// Reads a volume as a job's threads would, without a job.
import { createHash } from "node:crypto";
import { findSource, openSource } from "../../src/files/volumes/formats.js";
import type { VolumeKind } from "../../src/files/volumes/source.js";
import { boxAt, pointOf, pointsOf, sizeOf, type Box, type Point } from "../../src/formats/geometry.js";
import { copyVoxels, SAMPLE_ARRAYS, zeros } from "../../src/formats/voxel-array.js";
import { freshFolder } from "./folders.js";

export function freshFinding() {
  const warnings: string[] = [];
  return {
    warnings,
    scratch: () => Promise.resolve(freshFolder()),
    progress: () => undefined,
    warn: (message: string) => warnings.push(message),
  };
}

export async function openVolume(
  address: string,
  { kind, scale = 0, supervoxels = false }: { kind?: VolumeKind; scale?: number; supervoxels?: boolean } = {},
) {
  const finding = freshFinding();
  const found = await findSource(address, finding, kind);
  const details = structuredClone(found.details);
  const source = await openSource({ format: found.format, details, scale, supervoxels });
  const size = sizeOf(source.box);

  /** Eight pieces that meet off the middle and reach past the box. Nothing may be painted out there. */
  async function bytes(): Promise<Uint8Array> {
    const whole = zeros(source, source.box);
    const cut = pointOf((axis) => source.box.min[axis] + Math.floor(0.4 * size[axis]));
    let painted = 0;
    for (const side of pointsOf(boxAt([0, 0, 0], [2, 2, 2]))) {
      const box: Box = {
        min: pointOf((axis) => (side[axis] ? cut[axis] : source.box.min[axis] - 1)),
        max: pointOf((axis) => (side[axis] ? source.box.max[axis] + 2 : cut[axis] - 1)),
      };
      const piece = zeros(source, box);
      await source.paint(piece);
      copyVoxels(piece, whole);
      painted += nonzerosIn(piece.bytes);
    }
    if (painted !== nonzerosIn(whole.bytes)) throw new Error("voxels were painted outside the box");
    return whole.bytes;
  }

  const values = async () =>
    Array.from<number | bigint>(new SAMPLE_ARRAYS[source.type]((await bytes()).slice().buffer));
  return { ...source, found, warnings: finding.warnings, size, bytes, values };
}

function nonzerosIn(bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] !== 0) count++;
  return count;
}

export async function valuesAt(address: string, kind?: VolumeKind): Promise<(number | bigint)[]> {
  return (await openVolume(address, { kind })).values();
}

export function digestOf(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex").slice(0, 16);
}

export interface Summary {
  type: string;
  channels: number;
  size: Point;
  digest: string;
}

export async function summaryOf(address: string, options?: Parameters<typeof openVolume>[1]) {
  const { type, channels, size, bytes, voxelSize, box, kind } = await openVolume(address, options);
  return { type, channels, size, digest: digestOf(await bytes()), voxelSize, origin: box.min, kind };
}
