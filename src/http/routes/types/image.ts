import { alignedBlocks } from "../../../datatypes/grid/pieces.js";
import { stackOf, type Slice } from "../../../datatypes/grid/slices.js";
import { Image, imageBlockKey } from "../../../datatypes/image/blocks.js";
import { configure, describeAxes } from "../../../datatypes/image/info.js";
import { readOblique } from "../../../datatypes/image/oblique.js";
import {
  checkBox,
  readPicture,
  readPlainBlocks,
  readVolume,
  streamBlocks,
  type Masking,
} from "../../../datatypes/image/read.js";
import { uploadPlainBlocks, uploadVolume } from "../../../datatypes/image/write.js";
import { parseInteger } from "../../../datatypes/options.js";
import { InvalidInputError, quote } from "../../../errors.js";
import { boxAt, pointAt, pointOf, voxelsOfBlocks, type Box, type Point } from "../../../formats/geometry.js";
import { parseImageFormat } from "../../../formats/images.js";
import type { Call } from "../../call.js";
import { boxIn, listedBlocks, parsePoint, refuseFarBox, shapeIn, sliceIn } from "../../parse.js";
import { regionIn } from "../../regions.js";
import { binary, json, type Reply } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { admitBlocks, admitSlice, admitVolume } from "../../limits/volume-turns.js";
import { instanceEndpoints } from "../instances.js";
import { gridRoutes } from "./grid.js";

const MASKING = {
  roi: "The name of a roi. Voxels outside it are hidden.",
  attenuation: "From 1 to 7: voxels outside the roi are not hidden, but halved this many times.",
};
const STREAM = { compression: "uncompressed, or jpeg for a uint8blk. The default is the instance's Compression." };
const MUTATE = { mutate: "Changes nothing." };

async function maskingIn(call: Call, box: Box): Promise<Masking | undefined> {
  const region = await regionIn(call, box);
  return region && { region, attenuation: call.query.integer("attenuation", 1, 7) ?? 0 };
}

async function pictureReply(image: Image, call: Call, slice: Slice): Promise<Reply> {
  await admitSlice(call, slice, image.voxelBytes);
  return binary(await readPicture(image, slice, await maskingIn(call, slice.box)), `image/${slice.format.name}`);
}

function cutting(isotropic: boolean): Route<Image>["handle"] {
  return async (image, call) => {
    const [axes, format] = [shapeIn(call), call.param("format")];
    if (axes !== "volume")
      return pictureReply(image, call, sliceIn(call, axes, isotropic ? image.settings.voxelSize : undefined));
    const box = boxIn(call);
    if (/^jpe?g/i.test(format)) return pictureReply(image, call, stackOf(box, parseImageFormat(format)));
    await admitVolume(call, box, image);
    const headers = { "Content-Length": checkBox(image, box) };
    return { ...binary(readVolume(image, box, await maskingIn(call, box))), headers };
  };
}

async function streamReply(image: Image, call: Call, asked: Box | Point[]): Promise<Reply> {
  const { blockSize, compression: stored } = image.settings;
  const coords = Array.isArray(asked) ? asked : alignedBlocks(asked, blockSize);
  const compression = call.query.choice("compression", ["uncompressed", "jpeg"]) ?? stored;
  await admitBlocks(call, asked, blockSize, image.voxelBytes);
  return binary(streamBlocks(image, coords, compression === "uncompressed" ? "none" : compression));
}

/** The voxels of the row of blocks that `:block` and `:span` give. */
async function rowIn({ settings, voxelBytes }: Image, call: Call): Promise<Box> {
  const [first, span] = [parsePoint(call.param("block"), "the block"), parseInteger(call.param("span"), "the span", 1)];
  const row = refuseFarBox(voxelsOfBlocks(boxAt(first, [span, 1, 1]), settings.blockSize));
  await admitVolume(call, row, { voxelBytes });
  return row;
}

function parseReals(text: string, what: string, count: number): number[] {
  const values = text.split("_").map((part) => (part.trim() === "" ? NaN : Number(part)));
  if (values.length === count && values.every(Number.isFinite)) return values;
  throw new InvalidInputError(
    `${what} must be ${count > 1 ? `${count} numbers joined by "_"` : "a number"}, not ${quote(text)}`,
  );
}

const routes: Route<Image>[] = [
  ...gridRoutes<Image>({
    fixed: "BlockSize and Compression",
    configure: ({ at }, options) => configure(at, options),
    describeAxes: ({ at }) => describeAxes(at),
  }),
  {
    method: "GET",
    path: "/raw/:shape/:size/:offset{/:format}",
    summary:
      "A slice (shape 0_1, 0_2, 1_2) as png, jpg, jpg:QUALITY, tiff or bmp, or a volume (0_1_2) as plain voxels, x fastest. " +
      "A volume as jpg is one tall picture of all its planes.",
    query: MASKING,
    handle: cutting(false),
  },
  {
    method: "GET",
    path: "/isotropic/:shape/:size/:offset{/:format}",
    summary: "As raw, with a slice stretched so that its pixels are square. Its size is in pixels.",
    query: MASKING,
    handle: cutting(true),
  },
  {
    method: "POST",
    path: "/raw/:shape/:size/:offset{/:format}",
    summary: "Stores a box (shape 0_1_2), and widens the extents. It is fastest if it is aligned to blocks.",
    body: "Plain voxels, x fastest.",
    query: { roi: "The name of a roi. Voxels outside it keep what they hold.", ...MUTATE },
    async handle(image, call) {
      image.at.checkWritable();
      if (shapeIn(call) !== "volume")
        throw new InvalidInputError("voxels are posted as a volume, with the shape 0_1_2");
      const box = boxIn(call);
      await admitVolume(call, box, image);
      await uploadVolume(image, call.body, box, await regionIn(call, box));
    },
  },
  {
    method: "GET",
    path: "/arb/:topleft/:topright/:bottomleft/:resolution{/:format}",
    summary:
      "A slice at any angle, interpolated. Its corners (x_y_z) and the size of a pixel are in the units of VoxelSize.",
    async handle(image, call) {
      const [topLeft, topRight, bottomLeft] = ["topleft", "topright", "bottomleft"].map((corner) =>
        pointAt(parseReals(call.param(corner), "a corner", 3), 0),
      );
      const [resolution] = parseReals(call.param("resolution"), "the resolution", 1);
      if (resolution <= 0) throw new InvalidInputError(`the resolution must be above 0, not ${resolution}`);
      const format = parseImageFormat(call.param("format") || undefined);
      const picture = await readOblique(image, { topLeft, topRight, bottomLeft, resolution, format });
      return binary(picture, `image/${format.name}`);
    },
  },
  {
    method: "GET",
    path: "/blocks/:block/:span",
    summary: "The plain voxels of one block after another, for `span` blocks along x from the block x_y_z.",
    async handle(image, call) {
      const row = await rowIn(image, call);
      const headers = { "Content-Length": checkBox(image, row) };
      return { ...binary(readPlainBlocks(image, alignedBlocks(row, image.settings.blockSize))), headers };
    },
  },
  {
    method: "POST",
    path: "/blocks/:block/:span",
    summary: "Stores `span` blocks along x from the block x_y_z, and widens the extents.",
    body: "The plain voxels of one block after another.",
    query: MUTATE,
    async handle(image, call) {
      image.at.checkWritable();
      await uploadPlainBlocks(image, call.body, await rowIn(image, call));
    },
  },
  {
    method: "GET",
    path: "/subvolblocks/:size/:offset",
    summary: "The stored blocks of a box that is aligned to blocks, as a block stream.",
    query: STREAM,
    handle: (image, call) => streamReply(image, call, boxIn(call)),
  },
  {
    method: "GET",
    path: "/specificblocks",
    summary: "Those of the listed blocks that are stored, as a block stream.",
    query: { blocks: "x1,y1,z1,x2,y2,z2,...", ...STREAM, prefetch: "true answers at once, with no blocks." },
    handle(image, call) {
      const coords = listedBlocks(call);
      return streamReply(image, call, call.query.flag("prefetch") ? [] : coords);
    },
  },
  {
    method: "GET",
    path: "/rawkey",
    summary: 'The key of a block within the instance, in hexadecimal, as {"Key"}.',
    query: { x: "The block's x.", y: "The block's y.", z: "The block's z." },
    handle(_, { query }) {
      const coord = pointOf((axis) => parseInteger(query.required("xyz"[axis]), "xyz"[axis]));
      return json({ Key: Buffer.from(imageBlockKey(coord), "latin1").toString("hex").toUpperCase() });
    },
  },
];

const endpoints = [...instanceEndpoints, ...routesOn((call) => new Image(call.at(), call.services.workers), routes)];

export const imageApis: readonly Api[] = Object.entries({
  uint8blk: "8-bit gray",
  uint16blk: "16-bit gray",
  rgba8blk: "8-bit red, green, blue and alpha",
}).map(([name, voxels]) => ({
  name,
  summary: `An image volume of ${voxels}. Settings: BlockSize, VoxelSize, VoxelUnits, Compression, Background, MinPoint, MaxPoint.`,
  prefix: INSTANCE_PREFIX,
  endpoints,
}));
