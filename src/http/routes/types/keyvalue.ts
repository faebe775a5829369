import * as z from "zod";
import {
  deleteValue,
  listKeys,
  readValue,
  readValues,
  readValuesIn,
  valueLength,
  writeValues,
  type KeySpan,
} from "../../../datatypes/keyvalue/values.js";
import type { Options } from "../../../datatypes/options.js";
import { InvalidInputError } from "../../../errors.js";
import {
  decodeKeyRequests,
  decodeKeyValues,
  keyValuesAsJson,
  keyValuesAsProtobuf,
  type ByteRange,
  type KeyRequest,
  type KeyValue,
} from "../../../formats/key-values.js";
import { encodeTar } from "../../../formats/tar.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import type { Call } from "../../call.js";
import { binary, JSON_TYPE, jsonList, type Reply } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

const offset = z.int().min(0).optional();
const keysBody = z.array(z.union([z.string(), z.object({ key: z.string(), byte_start: offset, byte_end: offset })]));

const BATCH_OPTIONS = {
  json: "true answers with one JSON object, in which a missing key has {}. The values must be JSON.",
  check: "true makes sure that they are.",
  jsontar: "true answers with a tar file. So does tar=true.",
};

export function batchFormat(query: Options): "json" | "tar" | "protobuf" {
  const [asJson, asTar] = [query.flag("json"), query.flag("jsontar") || query.flag("tar")];
  if (asJson && asTar) throw new InvalidInputError("an answer can be JSON or a tar file, not both");
  return asJson ? "json" : asTar ? "tar" : "protobuf";
}

export function tarReply(batches: AsyncIterable<KeyValue[]>): Reply {
  return binary(encodeTar(batches), "application/tar");
}

export function batchReply(query: Options, batches: AsyncIterable<KeyValue[]>, check = query.flag("check")): Reply {
  const format = batchFormat(query);
  if (format === "json") return binary(keyValuesAsJson(batches, check), JSON_TYPE);
  return format === "tar" ? tarReply(batches) : binary(keyValuesAsProtobuf(batches));
}

function rangeOf(start: number | undefined, end: number | undefined): ByteRange | undefined {
  if (start !== undefined && end !== undefined) return { start, end };
  if (start !== end) throw new InvalidInputError("byte_start and byte_end must be given together");
  return undefined;
}

async function requestedKeys({ body, query }: Call): Promise<KeyRequest[]> {
  if (batchFormat(query) === "protobuf") return decodeKeyRequests(await body.entries());
  return (await body.json(keysBody, "list")).map((item) =>
    typeof item === "string" ? { key: item } : { key: item.key, range: rangeOf(item.byte_start, item.byte_end) },
  );
}

export function spanIn(call: Call): KeySpan {
  return { first: call.param("first"), last: call.param("last") };
}

async function getValue(at: InstanceVersion, call: Call): Promise<Reply> {
  const key = call.param("key");
  const [start, end] = ["byte_start", "byte_end"].map((name) => call.query.integer(name, 0, Number.MAX_SAFE_INTEGER));
  const range = rangeOf(start, end);
  const headers = { "Accept-Ranges": "bytes" };
  // HTTP lets a server ignore a Range that is malformed or has several parts.
  const [, from = "", to = ""] = /^bytes=(\d*)-(\d*)$/.exec(call.header("Range")) ?? [];
  if (!(from || to) || (from && to && Number(from) > Number(to)))
    return { ...binary(await readValue(at, { key, range })), headers };
  if (range) throw new InvalidInputError("a Range header cannot be combined with byte_start and byte_end");

  const length = await valueLength(at, key);
  const part = from
    ? { start: Number(from), end: Math.min(to ? Number(to) : Infinity, length - 1) }
    : { start: Math.max(length - Number(to), 0), end: length - 1 };
  if (part.start > part.end) return { status: 416, headers: { "Content-Range": `bytes */${length}` } };
  return {
    ...binary(await readValue(at, { key, range: part })),
    status: 206,
    headers: { ...headers, "Content-Range": `bytes ${part.start}-${part.end}/${length}` },
  };
}

const routes: Route<InstanceVersion>[] = [
  { method: "GET", path: "/keys", summary: "All keys, as a JSON list.", handle: (at) => jsonList(listKeys(at)) },
  {
    method: "GET",
    path: "/keyrange/:first/:last",
    summary: "The keys from one to another, both included, in the order of their bytes.",
    handle: (at, call) => jsonList(listKeys(at, spanIn(call))),
  },
  {
    method: "GET",
    path: "/keyrangevalues/:first/:last",
    summary: "Those keys with their values, as a KeyValues message.",
    query: BATCH_OPTIONS,
    handle: (at, call) => batchReply(call.query, readValuesIn(at, spanIn(call))),
  },
  {
    method: "HEAD",
    path: "/key/*key",
    summary: "Answers 200 with the length of the value, or 404.",
    handle: async (at, call) => ({
      headers: { "Accept-Ranges": "bytes", "Content-Length": await valueLength(at, call.param("key")) },
    }),
  },
  {
    method: "GET",
    path: "/key/*key",
    summary: "A value. A Range header asks for a part of it.",
    query: { byte_start: "The first byte to give.", byte_end: "The last byte to give." },
    handle: getValue,
  },
  {
    method: "POST",
    path: "/key/*key",
    summary: "Stores a value.",
    body: "Any bytes.",
    async handle(at, call) {
      at.checkWritable();
      await writeValues(at, [{ key: call.param("key"), value: await call.body.bytes() }]);
    },
  },
  {
    method: "DELETE",
    path: "/key/*key",
    summary: "Deletes a key from this version.",
    handle: (at, call) => deleteValue(at, call.param("key")),
  },
  {
    method: "GET",
    path: "/keyvalues",
    summary: "Many values, as a KeyValues message. A missing key has an empty one.",
    body: 'A Keys message, or with json or jsontar a JSON list of keys and of {"key", "byte_start", "byte_end"}.',
    query: BATCH_OPTIONS,
    async handle(at, call) {
      const keys = await requestedKeys(call);
      return batchReply(call.query, readValues(at, keys), call.query.flag("check") || keys.some(({ range }) => range));
    },
  },
  {
    method: "POST",
    path: "/keyvalues",
    summary: "Stores many values in one commit.",
    body: "A KeyValues message.",
    async handle(at, { body }) {
      at.checkWritable();
      await writeValues(at, await decodeKeyValues(await body.entries("values")));
    },
  },
];

export const keyvalueApi: Api = {
  name: "keyvalue",
  summary: "Named values of any kind: meshes, skeletons, settings.",
  prefix: INSTANCE_PREFIX,
  endpoints: [...instanceEndpoints, ...routesOn((call) => call.at(), routes)],
};
