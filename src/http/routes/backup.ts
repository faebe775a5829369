// What `dvid backup` reads. See docs/backup.md.
import { parseInteger } from "../../datatypes/options.js";
import { InvalidInputError, quote } from "../../errors.js";
import { commitsPage } from "../../versions/backup/commits.js";
import { encodePage, PACK_ID } from "../../versions/backup/entries.js";
import { momentPage, plainPage } from "../../versions/backup/moment.js";
import { BackupSource, digestAt } from "../../versions/backup/source.js";
import { FORMAT_VERSION } from "../../versions/store-format.js";
import type { Call } from "../call.js";
import { binary, json } from "../reply.js";
import { routesOn, type Api, type Endpoint, type Route } from "../route.js";

/** The most that the commit queue reads for a moment. */
const MOMENT_MIB = 1024;
const AFTER = "Begin after this mutation. By default, at the beginning of the log.";

function mutationIn(text: string, what: string): number {
  return parseInteger(text, what, 0, Number.MAX_SAFE_INTEGER);
}

function afterIn({ query }: Call): number {
  return mutationIn(query.text("after") ?? "0", "after");
}

function sourceOf(call: Call): BackupSource {
  const { catalog } = call.services;
  if (call.param("dataset") !== catalog.dataset)
    throw new InvalidInputError(`this server holds dataset ${catalog.dataset}, not ${quote(call.param("dataset"))}`);
  return new BackupSource(catalog, parseInteger(call.param("repo"), "a repo's number", 0));
}

const overview: Endpoint = {
  method: "GET",
  path: "",
  summary: 'Answers {"dataset", "storeFormat", "repos"}, with the "id" and the "root" of each repo.',
  handle({ services: { catalog } }) {
    const repos = catalog.repos.map(({ id, registration: { root } }) => ({ id, root }));
    return json({ dataset: catalog.dataset, storeFormat: FORMAT_VERSION, repos });
  },
};

const routes: Route<BackupSource>[] = [
  {
    method: "GET",
    path: "/digest/:mutation",
    summary: 'Answers {"digest"}: the SHA-256 of a mutation\'s record, or "" if there is none.',
    handle: async ({ journal }, call) =>
      json({ digest: await digestAt(journal.snapshot, mutationIn(call.param("mutation"), "a mutation id")) }),
  },
  {
    method: "GET",
    path: "/plain",
    summary: "A page with the plain rows that the next commits wrote, as they are now.",
    query: { after: AFTER },
    handle: (source, call) => binary(encodePage(plainPage(source, afterIn(call)))),
  },
  {
    method: "GET",
    path: "/moment",
    summary: "A page with the plain rows that all later commits wrote, and the one moment at which they were read.",
    query: {
      after: AFTER,
      mib: "Give no moment if that takes more than so many MiB, since edits wait meanwhile. By default 1.",
    },
    handle(source, call) {
      const mib = Math.min(call.query.integer("mib", 1) ?? 1, MOMENT_MIB);
      return binary(encodePage(momentPage(source, afterIn(call), mib * 2 ** 20)));
    },
  },
  {
    method: "GET",
    path: "/commits/:mutation",
    summary: "A page with the records, manifests, revisions and pack ids of the next commits, up to a mutation.",
    query: { after: AFTER },
    handle: (source, call) =>
      binary(encodePage(commitsPage(source, afterIn(call), mutationIn(call.param("mutation"), "a mutation id")))),
  },
  {
    method: "GET",
    path: "/packs/:pack",
    summary: "The bytes of a pack, unchecked.",
    query: { instance: "The number of the instance that wrote it, by which a lost pack is told from a deleted one." },
    handle(source, call) {
      const pack = call.param("pack");
      if (!PACK_ID.test(pack)) throw new InvalidInputError(`a pack's id is 24 hexadecimal digits, not ${quote(pack)}`);
      return binary(source.pack({ pack, instanceId: call.query.integer("instance", 0) ?? 0 }));
    },
  },
];

export const backupApi: Api = {
  name: "backup",
  summary:
    "What `dvid backup` reads. A repo goes by its number, and 0 is the server's own log. " +
    "A 409 says that the repo, or an instance that was being read, has been deleted.",
  prefix: "/api/backup",
  endpoints: [
    overview,
    ...routesOn(sourceOf, routes).map((endpoint) => ({ ...endpoint, path: `/:dataset/:repo${endpoint.path}` })),
  ].map((endpoint) => ({ ...endpoint, admin: true })),
};
