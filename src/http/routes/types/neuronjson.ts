import * as z from "zod";
import { flatten } from "../../../concurrency.js";
import { instanceInfo } from "../../../datatypes/info.js";
import { deleteValue, readValue } from "../../../datatypes/keyvalue/values.js";
import { ACTIONS } from "../../../datatypes/neuronjson/actions.js";
import { countFields, latestTimes, Selection } from "../../../datatypes/neuronjson/fields.js";
import { runQuery } from "../../../datatypes/neuronjson/query.js";
import { asKeyValue, lookUpKeys, neuronsIn } from "../../../datatypes/neuronjson/read.js";
import type { Neuron } from "../../../datatypes/neuronjson/rows.js";
import { CLIENT_SCHEMAS, JSON_SCHEMA, writeSchema } from "../../../datatypes/neuronjson/schemas.js";
import type { UpdateOptions } from "../../../datatypes/neuronjson/update.js";
import { deleteNeuron, writeNeurons } from "../../../datatypes/neuronjson/write.js";
import { NotFoundError, quote } from "../../../errors.js";
import { gzipStream } from "../../../formats/gzip.js";
import { decodeText, joinJson, parseJson } from "../../../formats/json.js";
import { decodeKeyRequests, decodeKeyValues } from "../../../formats/key-values.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import type { Call } from "../../call.js";
import { checkJson } from "../../limits/body-shape.js";
import { binary, json, JSON_TYPE, mapChunks, type Reply } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { instanceEndpoints } from "../instances.js";
import { batchFormat, batchReply, spanIn } from "./keyvalue.js";

const keysBody = z.array(z.union([z.string(), z.int(), z.bigint()]).transform(String));

const SHOWING = {
  show: "user, time or all adds the stamps FIELD_user, FIELD_time or both.",
  fields: "Only bodyid and these fields, separated by commas.",
};
const BATCH = {
  json: "true answers with one JSON object, which leaves out a missing key.",
  jsontar: "true answers with a tar file. So does tar=true.",
  ...SHOWING,
};
const UPDATING = {
  u: "The user, who is noted with each field that changes. It is required.",
  replace: "true drops the fields that the update does not name.",
  conditional: "Fields, separated by commas, that are set only if they have no value. Also spelled conditionals.",
};

function selectionIn({ query }: Call): Selection {
  return new Selection(query.text("fields")?.split(",") ?? [], query.choice("show", ["user", "time", "all"]));
}

function updateOptionsIn({ query }: Call): UpdateOptions {
  const conditional = query.text("conditional") ?? query.text("conditionals");
  return { replace: query.flag("replace"), conditional: new Set(conditional?.split(",")) };
}

function listOf(
  batches: AsyncIterable<readonly Neuron[]>,
  itemOf: (neuron: Neuron) => string,
): AsyncIterable<Uint8Array> {
  return joinJson(mapChunks(batches, (neurons) => neurons.map(itemOf).join()));
}

function keyList(batches: AsyncIterable<readonly Neuron[]>): Reply {
  return binary(
    listOf(batches, ({ body }) => `"${body}"`),
    JSON_TYPE,
  );
}

function objectOf(members: ReadonlyMap<string, string | number>): Reply {
  return binary(JSON.stringify(Object.fromEntries(members)), JSON_TYPE);
}

function schemaRoutes(name: string): Route<InstanceVersion>[] {
  const path = `/${name}`;
  const what = name === JSON_SCHEMA ? "the JSON Schema that updates must meet" : `the ${name} that NeuTu's forms use`;
  return [
    {
      method: "GET",
      path,
      summary: `Gives ${what}, or 404. HEAD tells whether there is one.`,
      handle: async (at) => binary(await readValue(at, { key: name }), JSON_TYPE),
    },
    {
      method: "POST",
      path,
      summary: `Stores ${what}.`,
      body: "The schema, as JSON.",
      handle: async (at, { body }) => writeSchema(at, name, await body.jsonBytes()),
    },
    { method: "DELETE", path, summary: `Deletes ${what}.`, handle: (at) => deleteValue(at, name, ACTIONS.delete) },
  ];
}

const queryRoute: Route<InstanceVersion> = {
  method: "GET",
  path: "/query",
  summary: "The bodies that match, as a JSON list.",
  body: '{"field": value, ...}, of which all must match, or a list of such, of which one must. A value may be a list of choices, "re/PATTERN", "exists/1" or "exists/0".',
  query: { onlyid: "true gives only their ids.", ...SHOWING },
  async handle(at, call) {
    const [selection, onlyIds] = [selectionIn(call), call.query.flag("onlyid")];
    const found = runQuery(call.services.tables, at, parseJson(decodeText(await call.body.jsonBytes())));
    return binary(
      listOf(found, (neuron) => (onlyIds ? String(neuron.body) : selection.json(neuron))),
      JSON_TYPE,
    );
  },
};

const tableRoutes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/all",
    summary:
      "Every body that has a field to show, as a JSON list in order of id. It is gzipped if the client takes that.",
    query: SHOWING,
    handle(at, call) {
      const selection = selectionIn(call);
      const listed = mapChunks(call.services.tables.neurons(at), (all) =>
        all.filter((neuron) => selection.lists(neuron)),
      );
      const list = listOf(listed, (neuron) => selection.json(neuron));
      const headers = { Vary: "Accept-Encoding" };
      if (!/\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(call.header("Accept-Encoding")))
        return { ...binary(list, JSON_TYPE), headers };
      return { ...binary(gzipStream(list), JSON_TYPE), headers: { ...headers, "Content-Encoding": "gzip" } };
    },
  },
  queryRoute,
  {
    ...queryRoute,
    method: "POST",
    reads: true,
    summary: "The same as GET. It changes nothing, so a committed version takes it.",
  },
  {
    method: "GET",
    path: "/fields",
    summary: "The names of the fields and stamps that any body has.",
    query: { counts: "true gives an object, with the number of bodies that have each." },
    async handle(at, call) {
      const withCounts = call.query.flag("counts");
      const counts = await countFields(call.services.tables.neurons(at));
      return withCounts ? objectOf(counts) : json([...counts.keys()]);
    },
  },
  {
    method: "GET",
    path: "/fieldtimes",
    summary: "For each field, the latest of its time stamps.",
    handle: async (at, call) => objectOf(await latestTimes(call.services.tables.neurons(at))),
  },
  {
    method: "GET",
    path: "/keys",
    summary: "The ids of all bodies, as a JSON list of strings in numeric order.",
    handle: (at, call) => keyList(call.services.tables.neurons(at)),
  },
];

const keyRoutes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/keyrange/:first/:last",
    summary: "The ids from one to another, both included. A letter stands for the highest id.",
    handle: (at, call) => keyList(neuronsIn(at, spanIn(call))),
  },
  {
    method: "GET",
    path: "/keyrangevalues/:first/:last",
    summary: "Those bodies with their fields, as a KeyValues message.",
    query: BATCH,
    handle(at, call) {
      const selection = selectionIn(call);
      const batches = mapChunks(neuronsIn(at, spanIn(call)), (some) => some.map((one) => asKeyValue(one, selection)));
      return batchReply(call.query, batches);
    },
  },
  {
    method: "GET",
    path: "/key/:key",
    summary:
      "A body's fields, or 404. HEAD tells whether it has any. The keys schema and schema_batch name those schemas.",
    query: SHOWING,
    async handle(at, call) {
      const [{ key, value, found }] = await flatten(lookUpKeys(at, [call.param("key")], selectionIn(call)));
      if (!found) throw new NotFoundError(`Key ${quote(key)} not found`);
      return binary(value, JSON_TYPE);
    },
  },
  {
    method: "POST",
    path: "/key/:key",
    summary: "Updates some of a body's fields, and keeps the others.",
    body: '{"bodyid": KEY, "field": value, ...}. A null deletes its field.',
    query: UPDATING,
    async handle(at, call) {
      const update = { key: call.param("key"), value: await call.body.jsonBytes() };
      await writeNeurons(at, [update], updateOptionsIn(call), ACTIONS.post);
    },
  },
  {
    method: "DELETE",
    path: "/key/:key",
    summary: "Deletes a body's fields from this version.",
    handle: (at, call) => deleteNeuron(at, call.param("key")),
  },
  {
    method: "GET",
    path: "/keyvalues",
    summary: "Many bodies, as a KeyValues message. A missing one has an empty value.",
    body: "A Keys message, or with json or jsontar a JSON list of ids, as numbers or strings.",
    query: BATCH,
    async handle(at, call) {
      const { body, query } = call;
      const format = batchFormat(query);
      const keys =
        format === "protobuf"
          ? (await decodeKeyRequests(await body.entries())).map(({ key }) => key)
          : await body.json(keysBody);
      const batches = lookUpKeys(at, keys, selectionIn(call));
      return batchReply(
        query,
        mapChunks(batches, (some) => some.filter(({ found }) => found || format !== "json")),
      );
    },
  },
  {
    method: "POST",
    path: "/keyvalues",
    summary: "Updates many bodies in one commit.",
    body: "A KeyValues message, in which each value is an update as for POST key.",
    query: UPDATING,
    async handle(at, call) {
      at.checkWritable();
      const updates = await decodeKeyValues(await call.body.entries());
      for (const { value } of updates) checkJson(value, call.services.admission.limits);
      await writeNeurons(at, updates, updateOptionsIn(call), ACTIONS.ingest);
    },
  },
];

const routes: Route<InstanceVersion>[] = [
  {
    method: "POST",
    path: "/info",
    reads: true,
    summary: "The same as GET, since this type has no settings.",
    handle: async (at, { services }) => json(await instanceInfo(services.catalog, at)),
  },
  ...keyRoutes,
  ...tableRoutes,
  ...[JSON_SCHEMA, ...CLIENT_SCHEMAS].flatMap(schemaRoutes),
];

export const neuronjsonApi: Api = {
  name: "neuronjson",
  summary: "A table of bodies and their fields, such as type and status, with who set each and when.",
  prefix: INSTANCE_PREFIX,
  endpoints: [...instanceEndpoints, ...routesOn((call) => call.at(), routes)],
};
