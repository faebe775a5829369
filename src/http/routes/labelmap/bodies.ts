import { requireHead } from "../../../datatypes/labelmap/index/pages.js";
import { listMappings } from "../../../datatypes/labelmap/mapping/list.js";
import {
  encodeIndex,
  encodeIndices,
  listBodies,
  mapSupervoxels,
  readIndexVersion,
  readSize,
  readSizes,
  readSupervoxels,
  viewBefore,
} from "../../../datatypes/labelmap/read/bodies.js";
import { bodiesSized, largestBodies } from "../../../datatypes/labelmap/read/ranks.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { parseInteger } from "../../../datatypes/options.js";
import { asBuffer } from "../../../formats/bytes.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import { encodeLabelList } from "../../../formats/labels/label-list.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import { regionIn } from "../../regions.js";
import { binary, json, JSON_TYPE, jsonList, labelList, mapChunks, text, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { HASH, LABELS, SUBJECT, subjectIn } from "./options.js";

/** As in DVID, whose clients page by it. */
const LABELS_IN_PAGE = 10_000_000;

const IN_REGION = { roi: "Counts only the voxels within this region. That reads every index." };

async function getIndex(volume: Volume, call: Call): Promise<Reply> {
  const [label, before] = [labelIn(call), call.query.integer("mutid", 0, Number.MAX_SAFE_INTEGER)];
  const view = before ? await viewBefore(volume, before) : volume.view;
  if (!call.query.flag("metadata-only")) return binary(await encodeIndex(volume, view, label));
  const { size, lastEdit } = await requireHead(view, label);
  return json({
    num_voxels: size,
    last_mutid: lastEdit.mutationId,
    last_mod_time: lastEdit.time,
    last_mod_user: lastEdit.user,
    last_mod_app: lastEdit.app,
  });
}

export const bodyRoutes: Route<Volume>[] = [
  {
    method: "GET",
    path: "/mapping",
    summary: "The body of each supervoxel, or 0 for one that does not exist.",
    body: LABELS,
    query: { nolookup: "true trusts that they exist, which is faster.", ...HASH },
    handle: async (volume, { body, query }) =>
      labelList(mapSupervoxels(volume, await body.labels(), !query.flag("nolookup"))),
  },
  {
    method: "GET",
    path: "/mappings",
    summary:
      'Every supervoxel that has been assigned to another body than its own, as lines of "supervoxel body", in no order.',
    query: { format: "binary gives pairs of uint64." },
    handle: (volume, { query }) =>
      query.choice("format", ["binary", "csv", "text"]) === "binary"
        ? binary(listMappings(volume, false))
        : text(listMappings(volume, true)),
  },
  {
    method: "GET",
    path: "/supervoxels/:label",
    summary: "The body's supervoxels, in ascending order.",
    handle: async (volume, call) =>
      binary(encodeLabelList((await readSupervoxels(volume, labelIn(call))).supervoxels), JSON_TYPE),
  },
  {
    method: "GET",
    path: "/supervoxel-sizes/:label",
    summary: 'The same with their voxels, as {"supervoxels", "sizes"}.',
    async handle(volume, call) {
      const members = await readSupervoxels(volume, labelIn(call));
      return json({ supervoxels: [...members.supervoxels], sizes: members.sizes() });
    },
  },
  {
    method: "GET",
    path: "/size/:label",
    summary: 'The voxels of a body, as {"voxels"}.',
    query: SUBJECT,
    handle: async (volume, call) => json({ voxels: await readSize(volume, subjectIn(call)) }),
  },
  {
    method: "GET",
    path: "/sizes",
    summary: "The voxels of each body, or 0 for one that does not exist.",
    body: LABELS,
    query: { ...SUBJECT, ...HASH },
    handle: async (volume, { body, query }) =>
      labelList(readSizes(volume, await body.labels(), query.flag("supervoxels"))),
  },
  {
    method: "GET",
    path: "/lastmod/:label",
    summary: "The mutation, user, app and time of the body's last change.",
    async handle({ view }, call) {
      const { mutationId, user, app, time } = (await requireHead(view, labelIn(call))).lastEdit;
      return json({ "mutation id": mutationId, "last mod user": user, "last mod app": app, "last mod time": time });
    },
  },
  {
    method: "GET",
    path: "/listlabels",
    summary: "Bodies in ascending order, as uint64.",
    query: {
      start: "The lowest label to give.",
      number: "The most to give, up to ten million.",
      sizes: "true follows each with its voxels.",
    },
    handle(volume, { query }) {
      const first = parseUint64(query.text("start") ?? "0", "start");
      const count = Math.min(query.integer("number", 0, Number.MAX_SAFE_INTEGER) || Infinity, LABELS_IN_PAGE);
      return binary(mapChunks(listBodies(volume, first, count, query.flag("sizes")), asBuffer));
    },
  },
  {
    method: "GET",
    path: "/existing-labels",
    summary: "All bodies, as a JSON list.",
    handle: (volume) => labelList(listBodies(volume, 0n, Infinity, false)),
  },
  {
    method: "GET",
    path: "/largest/:count",
    summary: 'The largest bodies, as [{"Label", "Size"}], largest first. A tie goes to the smallest label.',
    query: IN_REGION,
    async handle(volume, call) {
      const count = parseInteger(call.param("count"), "the count", 0, LABELS_IN_PAGE);
      const largest = largestBodies(volume, count, await regionIn(call));
      return jsonList(mapChunks(largest, (bodies) => bodies.map(({ label, size }) => ({ Label: label, Size: size }))));
    },
  },
  {
    method: "GET",
    path: "/sizerange/:min/:max",
    summary: "The bodies that have from min to max voxels, both included, in ascending order. A max of 0 is no limit.",
    query: IN_REGION,
    async handle(volume, call) {
      const [min, max] = ["min", "max"].map((end) => Number(parseUint64(call.param(end), `the ${end}`)));
      return binary(encodeLabelList(await bodiesSized(volume, min, max || Infinity, await regionIn(call))), JSON_TYPE);
    },
  },
  {
    method: "GET",
    path: "/index/:label",
    summary: "The body's index, as a LabelIndex message.",
    query: {
      mutid: "Gives the index as it was just before this mutation.",
      "metadata-only": "true gives its size and last change, as JSON.",
    },
    handle: getIndex,
  },
  {
    method: "GET",
    path: "/index-version/:label",
    summary: "The UUID of the version that last changed the body.",
    handle: async (volume, call) => text(await readIndexVersion(volume, labelIn(call))),
  },
  {
    method: "GET",
    path: "/indices",
    summary: "An index for each body, as a LabelIndices message. That of a body that does not exist is empty.",
    body: LABELS,
    handle: async (volume, { body }) =>
      binary(encodeIndices(volume, await body.labels(Infinity, "indices"), "indices")),
  },
  {
    method: "GET",
    path: "/indices-compressed",
    summary: "The same, each compressed with lz4.",
    body: LABELS,
    handle: async (volume, { body }) =>
      binary(encodeIndices(volume, await body.labels(Infinity, "indices"), "compressed")),
  },
];
