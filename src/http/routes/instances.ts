// The routes that instances of every type have.
import * as z from "zod";
import { readBlob, writeBlob } from "../../datatypes/blobs.js";
import { instanceInfo, tagsOf } from "../../datatypes/info.js";
import { listMutations, type Stretch } from "../../datatypes/mutations.js";
import { setSyncs, type Following } from "../../datatypes/syncs.js";
import { versionsBetween } from "../../versions/dag.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import type { Call } from "../call.js";
import { binary, json, jsonList } from "../reply.js";
import { routesOn, type Endpoint, type Route } from "../route.js";
import { fields } from "../schemas.js";
import { verifyRoute } from "./verify.js";

const tagsBody = z.record(z.string(), z.union([z.string(), z.number(), z.bigint(), z.boolean()]).transform(String));
const syncBody = fields({ sync: z.string() });
const USER_FILTER = { userid: "Only the edits of this user." };

/** From `:first` to `:last`. An unversioned instance has all its edits in the root. */
export async function stretchIn(call: Call): Promise<Stretch> {
  const [first, last] = [await call.stateNamed(call.param("first")), await call.stateNamed(call.param("last"))];
  const end = new InstanceVersion(last, call.at().instance, call.caller);
  const versions = versionsBetween(last.repo.snapshot.state, first.version, last.version);
  return {
    end,
    versions: end.instance.versioned ? versions : [end.version],
    after: first.past ? first.snapshot.mutationId : 0,
  };
}

const routes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/info",
    summary: "The instance's type, settings and extents.",
    handle: async (at, { services }) => json(await instanceInfo(services.catalog, at)),
  },
  {
    method: "GET",
    path: "/tags",
    summary: "The instance's tags.",
    handle: (at) => json({ Tags: tagsOf(at.instance) }),
  },
  {
    method: "POST",
    path: "/tags",
    summary: "Adds tags to the instance, in all versions.",
    body: '{"name": "value", ...}',
    query: { replace: "true drops the tags that it had." },
    async handle(at, { body, query }) {
      const [replace, added] = [query.flag("replace"), await body.json(tagsBody)];
      await at.reconfigure("post-tags", ({ tags }) => ({ tags: replace ? added : { ...tags, ...added } }));
    },
  },
  {
    method: "GET",
    path: "/blobstore/:reference",
    summary: "A blob, such as the mask of a split.",
    handle: async (at, call) => binary(await readBlob(at, call.param("reference"))),
  },
  {
    method: "POST",
    path: "/blobstore",
    summary: 'Stores a blob for all versions, and answers {"reference"}.',
    body: "Any bytes.",
    handle: async (at, { body, services }) =>
      json({ reference: await writeBlob(at, services.workers, await body.bytes()) }),
  },
  {
    method: "GET",
    path: "/mutations",
    summary: "The edits made in this version, oldest first.",
    query: USER_FILTER,
    handle: (at, { query }) =>
      jsonList(listMutations({ end: at, versions: [at.version], after: 0 }, query.text("userid"))),
  },
  {
    method: "GET",
    path: "/mutations-range/:first/:last",
    summary: "The edits made from one version to a descendant of it, both included.",
    query: USER_FILTER,
    handle: async (_, call) => jsonList(listMutations(await stretchIn(call), call.query.text("userid"))),
  },
  verifyRoute,
];

export const instanceEndpoints = routesOn((call) => call.at(), routes);

/** `leaderTypes` are the types that an instance of this one can follow. */
export function syncEndpoint(
  leaderTypes: readonly string[],
  following?: (call: Call) => Following | Promise<Following>,
): Endpoint {
  return {
    method: "POST",
    path: "/sync",
    summary:
      leaderTypes.length > 0
        ? `Makes the instance follow a ${leaderTypes.join(" or a ")}.`
        : "This type follows no other, so only an empty list is taken.",
    body: '{"sync": NAME}',
    query: { replace: "true drops what it followed before. With an empty name, it then follows nothing." },
    async handle(call) {
      const names = (await call.body.json(syncBody)).sync.split(",").filter(Boolean);
      await setSyncs(call.at(), leaderTypes, names, call.query.flag("replace"), await following?.(call));
    },
  };
}
