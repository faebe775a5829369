import { elementJson } from "../../../datatypes/annotation/element.js";
import { LABEL_TYPES } from "../../../datatypes/annotation/labels.js";
import {
  describeElements,
  elementBlocks,
  elementsInBox,
  elementsInRegion,
  elementsOfBody,
  elementsTagged,
  type Detail,
  type ElementBlock,
} from "../../../datatypes/annotation/reads.js";
import { followingLabels, reloadIndex } from "../../../datatypes/annotation/reload.js";
import {
  deleteElement,
  moveElement,
  postBlocks,
  postElements,
  postLabels,
  type Writer,
} from "../../../datatypes/annotation/writes.js";
import { instanceInfo } from "../../../datatypes/info.js";
import { joinJson } from "../../../formats/json.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import type { Call } from "../../call.js";
import { boxIn, labelIn, parsePoint } from "../../parse.js";
import { regionNamed } from "../../regions.js";
import { binary, json, JSON_TYPE, mapChunks, type Reply } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Endpoint, type Route } from "../../route.js";
import { instanceEndpoints, syncEndpoint } from "../instances.js";

const ELEMENT = '{"Pos": [x, y, z], "Kind", "Tags": [...], "Prop": {...}, "Rels": [{"Rel", "To": [x, y, z]}, ...]}';
const KAFKA_LOG = { kafkalog: "off publishes no message, and keeps no copy of the body in the blobstore." };
const RELATIONSHIPS = { relationships: "true adds Rels. verbose also gives each partner's Kind, Tags and Prop." };

function detailIn({ query }: Call): Detail {
  if (query.text("relationships")?.toLowerCase() === "verbose") return "verbose";
  return query.flag("relationships") ? "positions" : "none";
}

function listReply(batches: AsyncIterable<string[]>): Reply {
  return binary(joinJson(mapChunks(batches, (elements) => elements.join())), JSON_TYPE);
}

/** DVID gives null for a box or a region with no elements. */
function listOrNull(batches: AsyncIterable<Buffer[]>): Reply {
  const chunks = joinJson(mapChunks(batches, (rows) => rows.map(elementJson).join()));
  const empty = Buffer.from("[]");
  return binary(
    mapChunks(chunks, (chunk) => (empty.equals(chunk) ? Buffer.from("null") : chunk)),
    JSON_TYPE,
  );
}

function blocksReply(batches: AsyncIterable<ElementBlock[]>): Reply {
  const member = ({ coord, rows }: ElementBlock): string => `"${coord.join()}":[${rows.map(elementJson).join()}]`;
  return binary(
    joinJson(
      mapChunks(batches, (blocks) => blocks.map(member).join()),
      "{}",
    ),
    JSON_TYPE,
  );
}

const readRoutes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/elements/:size/:offset",
    summary: "The elements in a box, with their relationships, or null if it has none.",
    handle: (at, call) => listOrNull(elementsInBox(at, boxIn(call))),
  },
  {
    method: "GET",
    path: "/roi/:region",
    summary: "The elements in a region, named as NAME or NAME,UUID, or null if it has none.",
    handle: async (at, call) => listOrNull(elementsInRegion(at, await regionNamed(call, call.param("region")))),
  },
  {
    method: "GET",
    path: "/blocks/:size/:offset",
    summary: 'All the elements of the blocks that a box touches, as {"x,y,z": [...]}.',
    handle: (at, call) => blocksReply(elementBlocks(at, boxIn(call))),
  },
  {
    method: "GET",
    path: "/all-elements",
    summary: 'Every element, by block, as {"x,y,z": [...]}.',
    handle: (at) => blocksReply(elementBlocks(at)),
  },
  {
    method: "GET",
    path: "/label/:label",
    summary: "The elements that lie in a body of the synced labelmap.",
    query: RELATIONSHIPS,
    handle: (at, call) => listReply(describeElements(at, elementsOfBody(at, labelIn(call)), detailIn(call))),
  },
  {
    method: "GET",
    path: "/tag/*tag",
    summary: "The elements that have a tag.",
    query: RELATIONSHIPS,
    handle: (at, call) =>
      listReply(describeElements(at, elementsTagged(at, call.param("tag").replace(/\/$/, "")), detailIn(call))),
  },
  {
    method: "GET",
    path: "/scan",
    summary: 'Counts the blocks that hold elements, as {"num kv pairs", "num empty blocks"}. No empty block is kept.',
    query: { byCoord: "Changes nothing.", keysOnly: "Changes nothing." },
    async handle(at) {
      let count = 0;
      for await (const blocks of elementBlocks(at)) count += blocks.length;
      return json({ "num kv pairs": count, "num empty blocks": 0 });
    },
  },
];

const writeRoutes: Route<Writer>[] = [
  {
    method: "POST",
    path: "/elements",
    summary: "Stores elements in one commit. Each replaces the one at its position.",
    body: `[${ELEMENT}, ...]`,
    query: KAFKA_LOG,
    handle: async (writer, { body }) => postElements(writer, await body.jsonBytes("list")),
  },
  {
    method: "POST",
    path: "/blocks",
    summary:
      "Replaces all the elements of some blocks, in one commit. Tags, bodies and counts follow without a reload.",
    body: '{"x,y,z": [ELEMENT, ...], ...}',
    query: KAFKA_LOG,
    handle: async (writer, { body }) => postBlocks(writer, await body.jsonBytes("list")),
  },
  {
    method: "DELETE",
    path: "/element/:point",
    summary: "Deletes an element, and its partners' relationships to it.",
    query: KAFKA_LOG,
    handle: (writer, call) => deleteElement(writer, parsePoint(call.param("point"), "the position")),
  },
  {
    method: "POST",
    path: "/move/:point/:to",
    summary: "Moves an element to a free position. Its partners' relationships follow it.",
    query: KAFKA_LOG,
    handle: (writer, call) =>
      moveElement(
        writer,
        parsePoint(call.param("point"), "the position"),
        parsePoint(call.param("to"), "the new position"),
      ),
  },
  {
    method: "POST",
    path: "/labels",
    summary:
      "Sets what GET label answers in an instance that is not synced. A synced one checks the lists and keeps its own.",
    body: '{"LABEL": "[ELEMENT, ...]", ...}',
    handle: async (writer, { body }) => postLabels(writer, await body.jsonBytes("list")),
  },
  {
    method: "POST",
    path: "/reload",
    summary:
      "Finds the body under every element again, corrects the index and its counts, and answers when that is done.",
    query: {
      check: "Changes nothing: only what is wrong is ever written.",
      inmemory: "Changes nothing: the elements are never all in memory.",
    },
    handle: ({ at, workers }) => reloadIndex(at, workers),
  },
];

/** A committed version refuses a write before its body is read. */
function writerOf(call: Call): Writer {
  call.at().checkWritable();
  return { at: call.at(), workers: call.services.workers, quiet: !call.query.flag("kafkalog", true) };
}

export const postInfoEndpoint: Endpoint = {
  method: "POST",
  path: "/info",
  summary: "Answers as GET does. This type has no setting that can be changed.",
  handle: async (call) => json(await instanceInfo(call.services.catalog, call.at())),
};

export const annotationApi: Api = {
  name: "annotation",
  summary:
    "Points with a kind, tags, properties and relationships: synapses, bookmarks, things to do. Settings: VoxelSize, VoxelUnits.",
  prefix: INSTANCE_PREFIX,
  endpoints: [
    ...instanceEndpoints,
    postInfoEndpoint,
    syncEndpoint(LABEL_TYPES, (call) => followingLabels(call.at(), call.services.workers)),
    ...routesOn((call) => call.at(), readRoutes),
    ...routesOn(writerOf, writeRoutes),
  ],
};
