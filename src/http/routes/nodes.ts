import * as z from "zod";
import { appendVersionLog, commitVersion, createChild, createTag, setNote } from "../../versions/repo-edits.js";
import type { NamedVersion } from "../../versions/repo.js";
import { json } from "../reply.js";
import { routesOn, type Api, type Route } from "../route.js";
import { fields, logEntries, note } from "../schemas.js";
import { logBody } from "./repos.js";

const uuid = z.string().optional();
const noteBody = fields({ note: z.string() });
const commitBody = fields({ note, log: logEntries.default([]) });
const childBody = fields({ note, uuid });
const branchBody = fields({ note, uuid, branch: z.string().default("") });
const tagBody = fields({ note, tag: z.string() });

const routes: Route<NamedVersion>[] = [
  {
    method: "GET",
    path: "/note",
    summary: "The version's note.",
    handle: ({ version }) => json({ note: version.note }),
  },
  {
    method: "POST",
    path: "/note",
    summary: "Replaces the version's note.",
    body: '{"note": "text"}',
    handle: async (named, { body, caller }) => setNote(named, caller, (await body.json(noteBody)).note),
  },
  { method: "GET", path: "/log", summary: "The version's log.", handle: ({ version }) => json({ log: version.log }) },
  {
    method: "POST",
    path: "/log",
    summary: "Adds lines to the version's log.",
    body: '{"log": ["line", ...]}',
    handle: async (named, { body, caller }) => appendVersionLog(named, caller, (await body.json(logBody)).log),
  },
  ...["/status", "/commit"].map((path): Route<NamedVersion> => ({
    method: "GET",
    path,
    summary: 'Answers {"Locked": true} if the version is committed.',
    handle: ({ version }) => json({ Locked: version.committed }),
  })),
  {
    method: "POST",
    path: "/commit",
    summary: "Commits the version, which can then have children and can no longer be changed.",
    body: '{"note", "log": ["line", ...]}, each optional.',
    async handle(named, { body, caller }) {
      const request = await body.json(commitBody);
      await commitVersion(named, caller, request.note, request.log);
      return json({ committed: named.version.uuid });
    },
  },
  {
    method: "POST",
    path: "/newversion",
    summary: 'Continues the branch from this committed version, and answers {"child": UUID}.',
    body: '{"note", "uuid"}, each optional. "uuid" chooses the UUID of the child.',
    handle: async (named, { body, caller, services }) =>
      json({ child: await createChild(services.catalog, named, caller, await body.json(childBody)) }),
  },
  {
    method: "POST",
    path: "/branch",
    summary: 'Starts a branch from this committed version, and answers {"child": UUID}.',
    body: '{"branch": NAME}, and optionally "note" and "uuid".',
    handle: async (named, { body, caller, services }) =>
      json({ child: await createChild(services.catalog, named, caller, await body.json(branchBody)) }),
  },
  {
    method: "POST",
    path: "/tag",
    summary: "Gives this committed version a name that can stand wherever a UUID can.",
    body: '{"tag": NAME}, and optionally "note".',
    async handle(named, { body, caller, services }) {
      const request = await body.json(tagBody);
      return json({ child: await createTag(services.catalog, named, caller, request.tag, request.note) });
    },
  },
];

export const nodeApi: Api = {
  name: "versions",
  summary: "A version, or node, is one state of all the instances of a repo.",
  prefix: "/api/node/:uuid",
  endpoints: routesOn((call) => call.named(), routes),
};
