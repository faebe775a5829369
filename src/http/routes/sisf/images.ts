// The routes that give an archive's voxels, or what follows from them.
import { parseInteger, parseIntegers } from "../../../datatypes/options.js";
import { InvalidInputError, quote } from "../../../errors.js";
import type { Dataset } from "../../../files/sisf/shelf.js";
import { boundsOf, pointAt, pointOf, sizeOf, type Box, type Point } from "../../../formats/geometry.js";
import { boxOfChunkFile } from "../../../formats/precomputed/volume-info.js";
import { tileCountsOf } from "../../../formats/sisf/metadata.js";
import type { VoxelArray } from "../../../formats/voxel-array.js";
import { SisfLayer } from "../../../precomputed/sisf/image.js";
import { shift, trace } from "../../../precomputed/sisf/tracing.js";
import type { Call } from "../../call.js";
import { binary, json, text, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { sisfOf } from "./datasets.js";

function layerOf(dataset: Dataset, call: Call): SisfLayer {
  return new SisfLayer(dataset, call.services.workers, call.signal);
}

function tileIn(dataset: Dataset, call: Call): { channel: number; coord: Point } {
  const [channel, ...coord] = parseIntegers(call.param("tile"), "a tile, as channel,i,j,k,", 4, ",", 0);
  const counts = tileCountsOf(dataset);
  if (channel < dataset.channels && counts.every((count, axis) => coord[axis] < count))
    return { channel, coord: pointAt(coord, 0) };
  const last = [dataset.channels, ...counts].map((count) => count - 1);
  throw new InvalidInputError(`the tile ${call.param("tile")} is out of range: the last is ${last.join()}`);
}

/** A viewer's position has fractions, and names the voxel that it lies in. */
function pointIn(call: Call, name: string): Point {
  const given = call.param(name);
  const numbers = given.split(",").map((part) => (part.trim() === "" ? NaN : Number(part)));
  if (numbers.length === 3 && numbers.every(Number.isFinite)) return pointOf((axis) => Math.floor(numbers[axis]));
  throw new InvalidInputError(`a point is x,y,z, not ${quote(given)}`);
}

function timed<T>(dataset: Dataset, call: Call, action: string, box: Box, work: () => Promise<T>): Promise<T> {
  return sisfOf(call).traffic.timed(`${dataset.name} / ${action}`, sizeOf(box), work);
}

async function readBox(
  dataset: Dataset,
  call: Call,
  action: string,
  read: (scale: number, box: Box) => Promise<VoxelArray>,
): Promise<Reply> {
  const [scale, box] = [parseInteger(call.param("scale"), "the scale", 1), boxOfChunkFile(call.param("box"))];
  if (!box) throw new InvalidInputError(`a box is X0-X1_Y0-Y1_Z0-Z1 and not empty, unlike ${quote(call.param("box"))}`);
  return binary((await timed(dataset, call, `${action} / ${scale}`, box, () => read(scale, box))).bytes);
}

export const INFO_ROUTES: readonly Route<Dataset>[] = [
  {
    method: "GET",
    path: "/info",
    summary: "The archive as a precomputed volume. The key of a scale is its factor: 1, 2, 4 and so on.",
    handle: (dataset, call) => json(layerOf(dataset, call).describe()),
  },
  {
    method: "GET",
    path: "/raw_access/:tile/info",
    summary: "One tile of one channel, named channel,i,j,k, as a precomputed volume with no crop.",
    handle: async (dataset, call) => json(await layerOf(dataset, call).describeTile(tileIn(dataset, call))),
  },
];

/** The last takes any path of its length. */
export const VOXEL_ROUTES: readonly Route<Dataset>[] = [
  {
    method: "GET",
    path: "/raw_access/:tile/:scale/:box",
    summary: "The stored voxels of a tile in a box named X0-X1_Y0-Y1_Z0-Z1, with x fastest.",
    handle: (dataset, call) =>
      readBox(dataset, call, "READ_RAW", (scale, box) =>
        layerOf(dataset, call).readTile({ ...tileIn(dataset, call), scale }, box),
      ),
  },
  {
    method: "GET",
    path: "/tracing/:from/:to",
    summary: "The brightest path between two voxels, each named x,y,z. It has a line x,y,z for each voxel.",
    query: { is_soma: "If true, the path stays in the slice of its ends." },
    async handle(dataset, call) {
      const ends = [pointIn(call, "from"), pointIn(call, "to")] as const;
      const points = await timed(dataset, call, "TRACING / 1", boundsOf(ends), () =>
        trace(layerOf(dataset, call), ends, call.query.flag("is_soma")),
      );
      return text(points.map((point) => `${point.join()}\n`).join(""));
    },
  },
  {
    method: "GET",
    path: "/meanshift/:point",
    summary: "Moves a voxel x,y,z to the centre of the light around it, and answers x,y,z.",
    async handle(dataset, call) {
      const point = pointIn(call, "point");
      const work = (): Promise<Point> => shift(layerOf(dataset, call), point);
      return text((await timed(dataset, call, "MEANSHIFT / 1", boundsOf([point]), work)).join());
    },
  },
  {
    method: "GET",
    path: "/:scale/:box",
    summary: "The image in a box named X0-X1_Y0-Y1_Z0-Z1, with x fastest, then y, z and the channel.",
    handle: (dataset, call) => readBox(dataset, call, "READ", (scale, box) => layerOf(dataset, call).read(scale, box)),
  },
];
