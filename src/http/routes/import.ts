// What `dvid repo import` needs beyond the routes of DVID.
import * as z from "zod";
import { Image } from "../../datatypes/image/blocks.js";
import { IMAGE_TYPES } from "../../datatypes/image/type.js";
import { uploadBlockStream } from "../../datatypes/image/write.js";
import { LABEL_TYPES } from "../../datatypes/annotation/labels.js";
import { settleImportedMerge } from "../../datatypes/import/merge.js";
import { archiveRecords } from "../../datatypes/import/records.js";
import { archiveSplits } from "../../datatypes/labelmap/history/archive.js";
import { importCounters } from "../../datatypes/labelmap/label-counter.js";
import { importNeurons } from "../../datatypes/neuronjson/write.js";
import { dataTypeNamed } from "../../datatypes/registry.js";
import { InvalidInputError, quote } from "../../errors.js";
import { decodeKeyValues } from "../../formats/key-values.js";
import { MAX_LABEL } from "../../formats/labels/label.js";
import { parseIsoTime } from "../../formats/timestamps.js";
import { instancesEditedIn, noteProgress, readProgress } from "../../versions/import/progress.js";
import { importInstance, importRepo } from "../../versions/import/repo.js";
import { importVersion, retractDescendants } from "../../versions/import/versions.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { Call } from "../call.js";
import { json } from "../reply.js";
import type { Api, Endpoint } from "../route.js";
import { logEntries, settings } from "../schemas.js";
import { volumeOf } from "./labelmap/api.js";

const time = z.string().transform(parseIsoTime).pipe(z.number("expected a time in ISO 8601"));
const integer = z.union([z.int().min(0), z.bigint().min(0n).max(MAX_LABEL)]);
const label = integer.transform(BigInt);
const anyObject = z.record(z.string(), z.unknown());

const repoBody = z.object({
  root: z.string(),
  alias: z.string(),
  description: z.string(),
  log: logEntries,
  created: time,
  mutationId: z
    .int()
    .min(0)
    .max(2 ** 52),
  inFullPass: z.boolean().optional(),
});
const versionBody = z.object({
  uuid: z.string(),
  parents: z.array(z.string()),
  branch: z.string(),
  committed: z.boolean(),
  note: z.string(),
  log: logEntries,
  created: time,
  updated: time,
});
const instanceBody = z.object({
  dataUuid: z.string(),
  name: z.string(),
  typeName: z.string(),
  versioned: z.boolean(),
  tags: z.record(z.string(), z.string()),
  settings,
});
const recordsBody = z.object({ first: z.int().min(0), messages: z.array(anyObject) });
const splitsBody = z.array(z.array(integer).length(4));
const countersBody = z.object({ maxLabel: label, highest: label, cursor: label, ceiling: label.optional() });

function instanceOf<Settings>(call: Call, typeNames: readonly string[]): InstanceVersion<Settings> {
  const at = call.at<Settings>();
  if (typeNames.includes(at.instance.typeName)) return at;
  throw new InvalidInputError(`this route is not for ${quote(at.instance.name)}, which is a ${at.instance.typeName}`);
}

const endpoints: Endpoint[] = [
  {
    method: "POST",
    path: "",
    summary:
      'Makes or updates an imported repo, moves its mutation ids a billion above the source\'s, and answers {"firstOwnId", "fullPass", "inFullPass"}.',
    body: '{"root", "alias", "description", "log", "created", "mutationId"}, and optionally "inFullPass".',
    handle: async ({ services, caller, body }) =>
      json(await importRepo(services.catalog, caller, await body.json(repoBody))),
  },
  {
    method: "GET",
    path: "/:uuid",
    summary:
      'Answers {"imported", "edited", "progress"}: whether the version was imported, the data UUIDs of the instances that others have written in it, and its notes of progress.',
    async handle(call) {
      const named = call.named();
      const edited = (await instancesEditedIn(named.snapshot, named.version)).map(({ dataUuid }) => dataUuid);
      return json({ imported: named.version.imported ?? false, edited, progress: await readProgress(named) });
    },
  },
  {
    method: "POST",
    path: "/:uuid/version",
    summary: "Makes or updates a version. One with several parents is made even if they conflict.",
    body: '{"uuid", "parents", "branch", "committed", "note", "log", "created", "updated"}',
    async handle(call) {
      const { catalog, workers } = call.services;
      const source = await call.body.json(versionBody);
      await importVersion(catalog, call.named().repo, call.caller, source, (merge) =>
        settleImportedMerge(merge, workers),
      );
    },
  },
  {
    method: "POST",
    path: "/:uuid/retract",
    summary: "Hides the version's descendants, so that they can be imported anew, and answers with their UUIDs.",
    handle: async (call) => json(await retractDescendants(call.named(), call.caller)),
  },
  {
    method: "POST",
    path: "/:uuid/instance",
    summary: "Makes an instance with a given data UUID, or updates its name and tags.",
    body: '{"dataUuid", "name", "typeName", "versioned", "tags", "settings"}',
    async handle(call) {
      const source = await call.body.json(instanceBody);
      const parsed = dataTypeNamed(source.typeName).parseSettings(source.settings);
      await importInstance(call.named().repo, call.caller, { ...source, settings: parsed });
    },
  },
  {
    method: "POST",
    path: "/:uuid/:name/progress",
    summary: "Keeps a note of how far the instance has been imported in this version.",
    body: "Any JSON object.",
    handle: async (call) =>
      noteProgress(call.named(), call.caller, call.param("name"), await call.body.json(anyObject)),
  },
  {
    method: "POST",
    path: "/:uuid/:name/records",
    summary: "Archives mutation records.",
    body: '{"first": the position of the first in this version, "messages": [...]}',
    async handle(call) {
      const { first, messages } = await call.body.json(recordsBody, "list");
      await archiveRecords(call.at(), first, messages);
    },
  },
  {
    method: "POST",
    path: "/:uuid/:name/splits",
    summary: "Sets the archived part of this version's supervoxel-splits.",
    body: "[[mutation id, old, remain, split], ...]",
    handle: async (call) => archiveSplits(instanceOf(call, LABEL_TYPES), await call.body.json(splitsBody, "list")),
  },
  {
    method: "POST",
    path: "/:uuid/:name/counters",
    summary: "Raises the maximum labels of the version and the instance, and sets where new labels go on.",
    body: '{"maxLabel", "highest", "cursor"}, and optionally "ceiling".',
    async handle(call) {
      instanceOf(call, LABEL_TYPES);
      await importCounters(volumeOf(call), await call.body.json(countersBody));
    },
  },
  {
    method: "POST",
    path: "/:uuid/:name/blocks",
    summary: "Stores blocks of an image, and leaves its extents as they are.",
    body: "A block stream.",
    query: { compression: "uncompressed, the default, or jpeg, which is stored as it comes." },
    handle(call) {
      const image = new Image(
        instanceOf(
          call,
          IMAGE_TYPES.map(({ name }) => name),
        ),
        call.services.workers,
      );
      return uploadBlockStream(image, call.body, call.query.choice("compression", ["uncompressed", "jpeg"]) === "jpeg");
    },
  },
  {
    method: "POST",
    path: "/:uuid/:name/neurons",
    summary: "Replaces bodies of a neuronjson, with their stamps as they come. An empty value deletes.",
    body: "A KeyValues message.",
    handle: async (call) =>
      importNeurons(instanceOf(call, ["neuronjson"]), await decodeKeyValues(await call.body.entries())),
  },
];

export const importApi: Api = {
  name: "import",
  summary:
    "What `dvid repo import` needs. Each write needs ?importing=true. With the admin token, that option also lets any other " +
    "route write to a committed version of an imported repo, and keeps the write out of mutations, events and Kafka.",
  prefix: "/api/import",
  endpoints: endpoints.map((endpoint) => ({
    ...endpoint,
    admin: true,
    query: endpoint.method === "POST" ? { importing: "It must be true.", ...endpoint.query } : endpoint.query,
    handle(_, call) {
      if (endpoint.method === "POST" && !call.caller.importing)
        throw new InvalidInputError("this route needs ?importing=true");
      return endpoint.handle(call, call);
    },
  })),
};
