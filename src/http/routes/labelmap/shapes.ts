import type { Subject } from "../../../datatypes/labelmap/index/pages.js";
import {
  readOutline,
  measureProximity,
  measureShape,
  readCoarseShape,
  readCoarseShapes,
  SHAPE_FORMATS,
  streamShape,
  UNBOUNDED,
  type ShapeRequest,
} from "../../../datatypes/labelmap/read/shapes.js";
import { readLabelsAt } from "../../../datatypes/labelmap/read/points.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError } from "../../../errors.js";
import { blocksTouching, pointOf, voxelsOfBlocks, type Box } from "../../../formats/geometry.js";
import { gzip, gzipStream } from "../../../formats/gzip.js";
import { parseUint64, refuseBackground } from "../../../formats/labels/label.js";
import { lz4, lz4Stream } from "../../../formats/lz4.js";
import type { Call } from "../../call.js";
import { labelIn, parsePoint } from "../../parse.js";
import { binary, json, jsonList, mapChunks, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { needingIndices, SCALE, scaleIn, sourceIn, SUBJECT, subjectIn } from "./options.js";

const BOUNDS = Object.fromEntries(
  [..."xyz"].flatMap((axis) => [
    [`min${axis}`, `The lowest ${axis} to give, in voxels.`],
    [`max${axis}`, `The highest ${axis}.`],
  ]),
);
const SHAPE_OPTIONS = {
  ...SUBJECT,
  ...SCALE,
  ...BOUNDS,
  exact: "false widens the bounds to whole blocks.",
  format: "rles (the default), srles for runs with no header, or blocks for binary blocks.",
  compression: "gzip or lz4.",
};

function boundsIn({ blockSize }: Volume, { query }: Call): Box {
  const min = pointOf((axis) => query.integer(`min${"xyz"[axis]}`) ?? -Infinity);
  const max = pointOf((axis) => query.integer(`max${"xyz"[axis]}`) ?? Infinity);
  if (![...min, ...max].some(Number.isFinite)) return UNBOUNDED;
  return query.flag("exact", true) ? { min, max } : voxelsOfBlocks(blocksTouching({ min, max }, blockSize), blockSize);
}

function requestIn(volume: Volume, call: Call, subject: Subject): ShapeRequest {
  return { ...subject, scale: scaleIn(volume, call), bounds: boundsIn(volume, call) };
}

function shapeReply(volume: Volume, call: Call, subject: Subject): Reply {
  const compression = call.query.choice("compression", ["gzip", "lz4"]);
  const shape = streamShape(
    volume,
    requestIn(volume, call, subject),
    call.query.choice("format", SHAPE_FORMATS) ?? "rles",
  );
  return binary(compression ? (compression === "gzip" ? gzipStream : lz4Stream)(shape) : shape);
}

function proximityReply(volume: Volume, listed: readonly string[]): Reply {
  if (listed.length < 2) throw new InvalidInputError("proximity needs two labels or more");
  const [target, ...others] = listed.map((text) => refuseBackground(parseUint64(text, "a label")));
  return jsonList(
    mapChunks(measureProximity(volume, target, others), (batch) =>
      batch.map(({ block, label, distance }) => ({
        Block: block,
        Label: others.length > 1 ? label : undefined,
        Distance: distance,
      })),
    ),
  );
}

const routes: Route<Volume>[] = [
  {
    method: "HEAD",
    path: "/sparsevol/:label",
    summary: "Answers 200 if the body has a block within the bounds, and otherwise 204.",
    query: { ...SUBJECT, ...SCALE, ...BOUNDS },
    async handle(volume, call) {
      const blocks = (await readOutline(volume, requestIn(volume, call, subjectIn(call))))?.coords;
      return { status: blocks?.length ? 200 : 204 };
    },
  },
  {
    method: "GET",
    path: "/sparsevol/:label",
    summary: "The body's voxels, as a sparse volume.",
    query: SHAPE_OPTIONS,
    handle: (volume, call) => shapeReply(volume, call, subjectIn(call)),
  },
  {
    method: "GET",
    path: "/sparsevol-by-point/:point",
    summary: "The same for the body at x_y_z.",
    query: SHAPE_OPTIONS,
    async handle(volume, call) {
      const [source, point] = [sourceIn(volume, call), parsePoint(call.param("point"), "the point")];
      const [label] = await readLabelsAt(volume, source, Int32Array.from(point));
      if (label === 0n) throw new InvalidInputError(`point ${point.join()} has label 0, which is the background`);
      return shapeReply(volume, call, { label, isSupervoxel: source.supervoxels });
    },
  },
  {
    method: "GET",
    path: "/sparsevol-size/:label",
    summary: "The body's voxels and blocks, and the box around those blocks.",
    query: SUBJECT,
    async handle(volume, call) {
      const { voxels, blocks, bounds } = await measureShape(volume, subjectIn(call));
      return json({ voxels, numblocks: blocks, minvoxel: bounds.min, maxvoxel: bounds.max });
    },
  },
  {
    method: "GET",
    path: "/sparsevol-coarse/:label",
    summary: "The body's blocks, as a sparse volume.",
    query: { ...SUBJECT, ...BOUNDS, compression: "gzip or lz4." },
    async handle(volume, call) {
      const compression = call.query.choice("compression", ["gzip", "lz4"]);
      const shape = await readCoarseShape(volume, subjectIn(call), boundsIn(volume, call));
      return binary(compression ? (compression === "gzip" ? gzip : lz4)(shape) : shape);
    },
  },
  {
    method: "GET",
    path: "/sparsevols-coarse/:first/:last",
    summary: "The blocks of each body from one label to another, both included.",
    query: BOUNDS,
    handle: (volume, call) =>
      binary(readCoarseShapes(volume, labelIn(call, "first"), labelIn(call, "last"), boundsIn(volume, call))),
  },
  {
    method: "GET",
    path: "/proximity/*labels",
    summary:
      "For each block that the first body shares with another, how near they come in it. Labels are joined by / or a comma.",
    handle: (volume, call) => proximityReply(volume, call.param("labels").split(/[/,]/).filter(Boolean)),
  },
];

export const shapeRoutes = routes.map(needingIndices);
