import { readLabelsAt } from "../../../datatypes/labelmap/read/points.js";
import type { Source } from "../../../datatypes/labelmap/read/source.js";
import {
  blocksIn,
  readCompressedSegmentation,
  readSlice,
  readLz4Voxels,
  readVoxels,
  streamBlocks,
} from "../../../datatypes/labelmap/read/voxels.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError } from "../../../errors.js";
import { sizeOf, volumeOf, type Box, type Point } from "../../../formats/geometry.js";
import { gzipStream } from "../../../formats/gzip.js";
import { encodeLabelList } from "../../../formats/labels/label-list.js";
import { BLOCK_ENCODINGS, type BlockEncoding } from "../../../voxels/jobs/read.js";
import type { Call } from "../../call.js";
import { boxIn, listedBlocks, parsePoint, shapeIn, sliceIn } from "../../parse.js";
import { regionAtScale } from "../../regions.js";
import { binary, json, JSON_TYPE, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { admitBlocks, admitSlice, admitVolume } from "../../limits/volume-turns.js";
import { HASH, SOURCE, sourceIn } from "./options.js";

const SLICE_OPTIONS = { ...SOURCE, roi: "The name of a roi. Voxels outside it read as 0." };
const VOLUME_OPTIONS = {
  ...SLICE_OPTIONS,
  compression: "For a volume: gzip, lz4, or google or googlegzip for Neuroglancer's compressed segmentation.",
};

async function maskedSourceIn(volume: Volume, call: Call, box: Box): Promise<Source> {
  const source = sourceIn(volume, call);
  return { ...source, region: await regionAtScale(call, box, source.scale) };
}

async function getVolume(volume: Volume, call: Call): Promise<Reply> {
  const box = boxIn(call);
  await admitVolume(call, box);
  const source = await maskedSourceIn(volume, call, box);
  const compression = call.query.choice("compression", ["gzip", "lz4", "google", "googlegzip"]);
  if (compression === "google" || compression === "googlegzip") {
    const gzipped = compression === "googlegzip";
    const reply = binary(await readCompressedSegmentation(volume, source, box, gzipped));
    return gzipped ? { ...reply, headers: { "Content-Encoding": "gzip" } } : reply;
  }
  if (compression === "lz4") return binary(readLz4Voxels(volume, source, box));
  const voxels = readVoxels(volume, source, box);
  if (compression) return binary(gzipStream(voxels));
  return { ...binary(voxels), headers: { "Content-Length": 8 * volumeOf(sizeOf(box)) } };
}

function cutting(style: { isotropic: boolean; coloured: boolean }): Route<Volume>["handle"] {
  return async (volume, call) => {
    const axes = shapeIn(call);
    if (axes === "volume") {
      if (style.coloured) throw new InvalidInputError("pseudocolor gives slices, with the shape 0_1, 0_2 or 1_2");
      return getVolume(volume, call);
    }
    const slice = sliceIn(call, axes, style.isotropic ? volume.settings.voxelSize : undefined);
    await admitSlice(call, slice);
    const source = await maskedSourceIn(volume, call, slice.box);
    return binary(await readSlice(volume, source, slice, style.coloured), `image/${slice.format.name}`);
  };
}

async function blocksReply(volume: Volume, call: Call, asked: Box | Point[], otherwise: BlockEncoding): Promise<Reply> {
  const coords = Array.isArray(asked) ? asked : blocksIn(volume, asked);
  const encoding = call.query.choice("compression", BLOCK_ENCODINGS) ?? otherwise;
  await admitBlocks(call, asked, volume.blockSize, encoding === "uncompressed" ? 8 : 1);
  return binary(streamBlocks(volume, sourceIn(volume, call), coords, encoding));
}

export const voxelRoutes: Route<Volume>[] = [
  {
    method: "GET",
    path: "/raw/:shape/:size/:offset{/:format}",
    summary: "A volume (shape 0_1_2) as uint64, or a slice (0_1, 0_2, 1_2) as a picture whose pixels are the labels.",
    query: VOLUME_OPTIONS,
    handle: cutting({ isotropic: false, coloured: false }),
  },
  {
    method: "GET",
    path: "/isotropic/:shape/:size/:offset{/:format}",
    summary: "As raw, with a slice stretched so that its pixels are square.",
    query: VOLUME_OPTIONS,
    handle: cutting({ isotropic: true, coloured: false }),
  },
  {
    method: "GET",
    path: "/pseudocolor/:shape/:size/:offset{/:format}",
    summary: "A slice with a colour for each label.",
    query: SLICE_OPTIONS,
    handle: cutting({ isotropic: false, coloured: true }),
  },
  {
    method: "GET",
    path: "/blocks/:size/:offset",
    summary: "The stored blocks of a box that is aligned to blocks, as a block stream.",
    query: { ...SOURCE, compression: "lz4 (the default), gzip, uncompressed, or blocks, which is the fastest." },
    handle: (volume, call) => blocksReply(volume, call, boxIn(call), "lz4"),
  },
  {
    method: "GET",
    path: "/specificblocks",
    summary: "Those of the listed blocks that are stored, as a block stream.",
    query: {
      ...SOURCE,
      blocks: "x1,y1,z1,x2,y2,z2,...",
      compression: "blocks (the default), lz4, gzip or uncompressed.",
    },
    handle: (volume, call) => blocksReply(volume, call, listedBlocks(call), "blocks"),
  },
  {
    method: "GET",
    path: "/label/:point",
    summary: 'The label at x_y_z, as {"Label"}.',
    query: SOURCE,
    async handle(volume, call) {
      const point = Int32Array.from(parsePoint(call.param("point"), "the point"));
      return json({ Label: (await readLabelsAt(volume, sourceIn(volume, call), point))[0] });
    },
  },
  {
    method: "GET",
    path: "/labels",
    summary: "The label at each point.",
    body: "[[x, y, z], ...]",
    query: { ...SOURCE, ...HASH },
    async handle(volume, call) {
      const points = await call.body.points();
      return binary(encodeLabelList(await readLabelsAt(volume, sourceIn(volume, call), points)), JSON_TYPE);
    },
  },
];
