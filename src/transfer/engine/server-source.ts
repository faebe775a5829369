// A labelmap or an image on a labelvault or DVID server, as a source.
import type { VolumeInfo } from "../../client/answers.js";
import { Connection } from "../../client/connection.js";
import { extentsIn } from "../../client/instance.js";
import type { LabelmapClient } from "../../client/labelmap.js";
import { nodeTransport } from "../../client/node-transport.js";
import { BadAnswerError, NoServerError, RefusedError } from "../../client/transport.js";
import { VersionClient } from "../../client/version.js";
import { InvalidInputError, quote, refusingAt } from "../../errors.js";
import type { Source } from "../../files/volumes/source.js";
import { inNanometres } from "../../formats/arrays/placement.js";
import {
  alignedAround,
  blocksTouching,
  overlapOf,
  pointOf,
  sizeOf,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import { decodeBlockStream } from "../../formats/labels/block-stream.js";
import { decodeBlock, maxBlockBytes } from "../../formats/labels/label-block.js";
import { byteLengthOf, copyVoxels, interleavedIn, type SampleFormat } from "../../formats/voxel-array.js";
import { retrying } from "../../retry.js";
import { paintBlocks } from "../../voxels/arrays/plain-blocks.js";
import type { PlacedBlock } from "../../voxels/cut.js";

export const VOLUME_FORMATS: Readonly<Record<string, SampleFormat>> = {
  labelmap: { type: "uint64", channels: 1 },
  labelarray: { type: "uint64", channels: 1 },
  uint8blk: { type: "uint8", channels: 1 },
  uint16blk: { type: "uint16", channels: 1 },
  rgba8blk: { type: "uint8", channels: 4 },
};

export interface ServerVolume {
  /** The server's URL. */
  readonly address: string;
  readonly token?: string;
  /** A whole UUID, with its moment if it has one. */
  readonly version: string;
  /** Of one of the `VOLUME_FORMATS`. */
  readonly info: VolumeInfo;
  /** One that the instance stores. */
  readonly scale: number;
  readonly supervoxels: boolean;
}

/** Whether a request to a server may succeed if it is sent again. */
export function mayPass(error: unknown): boolean {
  if (error instanceof RefusedError) return [429, 502, 503, 504].includes(error.status);
  return error instanceof NoServerError || error instanceof BadAnswerError;
}

export function labelmapOf({ address, token, version, info }: ServerVolume): LabelmapClient {
  return new VersionClient(new Connection(nodeTransport(new URL(address)), { token }), version).labelmap(
    info.Base.Name,
  );
}

/** In nanometres. */
export function voxelSizeIn({ Extended: { VoxelSize, VoxelUnits } }: VolumeInfo): Point {
  return inNanometres(VoxelSize, VoxelUnits);
}

export function openServerSource(volume: ServerVolume): Source {
  const { info, scale, supervoxels } = volume;
  const { Base, Extended } = info;
  const extents = extentsIn(info);
  if (!extents) throw new InvalidInputError(`${quote(Base.Name)} has no voxels`);
  const client = labelmapOf(volume);
  const [format, size] = [VOLUME_FORMATS[Base.TypeName], Extended.BlockSize];
  const box = blocksTouching(
    extents,
    pointOf(() => 2 ** scale),
  );
  const voxelSize = pointOf((axis) => voxelSizeIn(info)[axis] * 2 ** scale);
  const common = { ...format, box, voxelSize, grain: size };

  if (format.type !== "uint64")
    return {
      ...common,
      kind: "image",
      async paint(target) {
        const part = overlapOf(target.box, box);
        if (!part) return;
        const [bytes, length] = [
          await retrying(() => client.readVoxels(part), mayPass),
          byteLengthOf(format, sizeOf(part)),
        ];
        if (bytes.length !== length)
          throw new BadAnswerError(`the server sent ${bytes.length} bytes of voxels, not ${length}`);
        copyVoxels(interleavedIn(part, bytes, format.channels), target);
      },
    };

  async function read(wanted: Box): Promise<PlacedBlock[]> {
    const part = overlapOf(wanted, box);
    return part
      ? retrying(() => blocksIn(client.blocks(alignedAround(part, size), { scale, supervoxels }), size), mayPass)
      : [];
  }
  return {
    ...common,
    kind: "labels",
    blocks: { size, read },
    paint: async (target) => paintBlocks(await read(target.box), size, box, target),
  };
}

async function blocksIn(stream: AsyncIterable<Uint8Array>, size: Point): Promise<PlacedBlock[]> {
  const blocks: PlacedBlock[] = [];
  const most = maxBlockBytes(size);
  for await (const { coord, bytes } of decodeBlockStream(stream, 2 * most))
    blocks.push({ coord, block: refusingAt(`block ${coord.join()}`, () => decodeBlock(gunzip(bytes, most), size)) });
  return blocks;
}
