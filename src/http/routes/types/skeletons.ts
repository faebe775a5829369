import { judgeSkeletons, type Judged } from "../../../datatypes/skeletons/bodies.js";
import { noteIds } from "../../../datatypes/skeletons/ids.js";
import { loadSkeletons } from "../../../datatypes/skeletons/load.js";
import { listSkeletons, readSwc, readSwcs } from "../../../datatypes/skeletons/reads.js";
import { parseSettings, type Skeletons, type SkeletonSettings } from "../../../datatypes/skeletons/settings.js";
import { deleteSkeleton, storeSkeleton } from "../../../datatypes/skeletons/writes.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import { SWC_LIMITS } from "../../../formats/skeletons/swc.js";
import type { Call } from "../../call.js";
import { binary, json, jsonList, type Reply } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { settings } from "../../schemas.js";
import { instanceEndpoints, syncEndpoint } from "../instances.js";
import { tarReply } from "./keyvalue.js";

const idIn = (call: Call): bigint => parseUint64(call.param("id"), "the id of a skeleton");

async function* listed(at: Skeletons, call: Call): AsyncGenerator<Judged[]> {
  const { query } = call;
  const [start, onlyStale] = [parseUint64(query.text("start") ?? "0", "start"), query.flag("stale")];
  let left = query.integer("limit", 1) ?? Infinity;
  for await (const batch of listSkeletons(at, start)) {
    const wanted = (await judgeSkeletons(at, call.named(), batch)).filter(({ stale }) => stale || !onlyStale);
    yield wanted.slice(0, left);
    if ((left -= wanted.length) <= 0) return;
  }
}

async function store(at: Skeletons, { body, query, services, caller }: Call, id?: bigint): Promise<Reply> {
  at.checkWritable();
  const mutationId = caller.importing && query.integer("mutationId", 0, Number.MAX_SAFE_INTEGER);
  const stamp = mutationId === undefined ? undefined : { mutationId, bodyState: query.text("bodyState") };
  const bytes = await body.bytes(SWC_LIMITS.bytes);
  return json({ id: await storeSkeleton(at, services.workers, bytes, { id, name: query.text("name"), stamp }) });
}

const routes: Route<Skeletons>[] = [
  {
    method: "POST",
    path: "/info",
    summary: "Says what one step in the files' coordinates measures, in all versions. New ids will be above LastID.",
    body: '{"VoxelSize": "8,8,8", "VoxelUnits": "nanometers", "LastID": N}, or some of those.',
    async handle(at, { body }) {
      const options = await body.json(settings);
      const lastId = parseUint64(options.text("LastID") ?? "0", "LastID");
      await at.reconfigure("post-info", async (current, tx) => {
        await noteIds(tx, [lastId]);
        return { settings: parseSettings(options, current.settings) };
      });
    },
  },
  {
    method: "GET",
    path: "/skeletons",
    summary:
      'The skeletons in order of id, as a JSON list of {"id", "name", "nodes", "roots", "cable", ...}. ' +
      'With a labelmap, "stale" tells whether the body has changed or gone since.',
    query: {
      start: "The lowest id to list.",
      limit: "The most to list.",
      stale: "true lists only those that are stale.",
    },
    handle: (at, call) => jsonList(listed(at, call)),
  },
  {
    method: "POST",
    path: "/skeletons",
    summary: 'Stores a skeleton under a new id, and answers {"id": N}.',
    body: "An SWC file.",
    query: { name: "Its name. By default its id." },
    handle: store,
  },
  {
    method: "GET",
    path: "/skeleton/:id",
    summary: "An SWC file as it was sent, or 404.",
    handle: async (at, call) => binary(await readSwc(at, idIn(call)), "text/plain"),
  },
  {
    method: "POST",
    path: "/skeleton/:id",
    summary: 'Stores or replaces a skeleton, and answers {"id": N}.',
    body: "An SWC file.",
    query: {
      name: "Its name. By default the one that it had, or its id.",
      mutationId: "With importing=true, as the source lists it.",
      bodyState: "Likewise.",
    },
    handle: (at, call) => store(at, call, idIn(call)),
  },
  {
    method: "DELETE",
    path: "/skeleton/:id",
    summary: "Deletes a skeleton from this version, or answers 404.",
    handle: (at, call) => deleteSkeleton(at, idIn(call)),
  },
  {
    method: "GET",
    path: "/tarfile",
    summary: "Many skeletons, as a tar file of ID.swc.",
    body: "[id, ...]",
    handle: async (at, { body }) => tarReply(readSwcs(at, await body.labels())),
  },
  {
    method: "POST",
    path: "/load",
    summary: 'Stores many skeletons in one commit, and answers {"id", "name", "outcome"} for each.',
    body: "A tar file, gzipped or not, of files named ID.swc or NAME.swc, in any folders.",
    handle: async (at, { body, services }) => json(await loadSkeletons(at, services.workers, body)),
  },
];

export const skeletonsApi: Api = {
  name: "skeletons",
  summary: "Neurons as trees of points, kept as SWC files.",
  prefix: INSTANCE_PREFIX,
  endpoints: [
    ...instanceEndpoints,
    syncEndpoint(["labelmap", "labelarray"]),
    ...routesOn((call) => call.at<SkeletonSettings>(), routes),
  ],
};
