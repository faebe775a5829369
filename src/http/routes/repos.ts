import * as z from "zod";
import { parseTags, repoInfo } from "../../datatypes/info.js";
import { dataTypeNamed } from "../../datatypes/registry.js";
import { versionsOfBranch } from "../../versions/dag.js";
import { instanceNamed } from "../../versions/instance-version.js";
import { appendRepoLog, createInstance, describeRepo } from "../../versions/repo-edits.js";
import { mergeVersions } from "../../versions/version-merge.js";
import { parseUuid } from "../../versions/version-names.js";
import type { Call } from "../call.js";
import { json, type Reply } from "../reply.js";
import type { Api } from "../route.js";
import { fields, logEntries, note, settings } from "../schemas.js";
import { meshStandIns } from "./labelmap/mesh-stand-ins.js";

const parents = z.array(z.string());
const mergeBody = fields({ mergeType: z.literal("conflict-free"), parents, note });
const resolveBody = fields({ data: z.array(z.string()).min(1), parents, note });
const descriptionBody = fields({ alias: z.string().optional(), description: z.string().optional() });
export const logBody = fields({ log: logEntries });

async function createRepo({ body, services, caller }: Call): Promise<Reply> {
  const options = await body.json(settings);
  const root = options.text("root");
  const repo = await services.catalog.createRepo(
    {
      alias: options.text("alias") ?? "",
      description: options.text("description") ?? "",
      root: root && parseUuid(root),
      passcode: options.text("passcode"),
    },
    caller,
  );
  return json({ root: repo.registration.root });
}

async function addInstance(call: Call): Promise<Reply> {
  const [named, options] = [call.named(), await call.body.json(settings)];
  const [type, name] = [dataTypeNamed(options.required("typename")), options.required("dataname")];
  await createInstance(named, call.caller, {
    name,
    typeName: type.name,
    versioned: options.flag("versioned", true),
    tags: parseTags(options.text("Tags")),
    settings: type.parseSettings(options),
  });
  return json({ result: `Added ${name} [${type.name}] to node ${named.version.uuid}` });
}

async function merge(call: Call, request: { parents: string[]; note: string; data?: string[] }): Promise<Reply> {
  const { repo, snapshot } = call.named();
  const parents = await Promise.all(request.parents.map((name) => call.nameInScope(name)));
  const child = await mergeVersions(repo, {
    parents: parents.map((name) => call.services.catalog.findIn(repo, name).version),
    note: request.note,
    author: call.caller,
    resolving: (request.data ?? []).map((name) => instanceNamed(snapshot.state, name)),
    judge: (share) => dataTypeNamed(share.instance.typeName).judgeMerge(share, call.services.workers),
  });
  return json({ child });
}

export const repoApi: Api = {
  name: "repos",
  summary: "A repo is a DAG of versions and the data instances that they share. Any of its versions names it.",
  prefix: "/api",
  endpoints: [
    {
      method: "POST",
      path: "/repos",
      summary: 'Makes a repo, and answers {"root": UUID}.',
      body: '{"alias", "description", "root", "passcode"}, each optional. "root" chooses the UUID. A passcode is then needed to delete or rename.',
      admin: true,
      handle: createRepo,
    },
    {
      method: "GET",
      path: "/repos/info",
      summary: "The info of every repo, by the UUID of its root.",
      audience: "visitors",
      async handle(call) {
        const { catalog } = call.services;
        const described = (await call.scope.repos()).map(async ({ repo, snapshot }) => {
          const info = await repoInfo(catalog, { repo, snapshot }, call.caller);
          // Only a page of another origin says where it is from, and that is all that tells a viewer from a script.
          const standIns = call.header("Origin") ? meshStandIns(snapshot.state) : {};
          return [repo.registration.root, { ...info, DataInstances: { ...standIns, ...info.DataInstances } }] as const;
        });
        return { ...json(Object.fromEntries(await Promise.all(described))), headers: { Vary: "Origin" } };
      },
    },
    {
      method: "HEAD",
      path: "/repo/:uuid{/info}",
      summary: "Answers 200 if the version exists.",
      handle: () => undefined,
    },
    {
      method: "GET",
      path: "/repo/:uuid/info",
      summary: "The repo's alias, description, log, instances and DAG.",
      handle: async (call) => json(await repoInfo(call.services.catalog, call.named(), call.caller)),
    },
    {
      method: "POST",
      path: "/repo/:uuid/info",
      summary: "Changes the repo's alias or description.",
      body: '{"alias", "description"}, each optional.',
      handle: async (call) => describeRepo(call.named().repo, call.caller, await call.body.json(descriptionBody)),
    },
    {
      method: "POST",
      path: "/repo/:uuid/instance",
      summary: "Makes a data instance.",
      body: '{"typename", "dataname"}, and optionally "versioned", "Tags" (as "a=1,b=2") and the settings of the type.',
      handle: addInstance,
    },
    {
      method: "GET",
      path: "/repo/:uuid/log",
      summary: "The repo's log.",
      handle: (call) => json({ log: call.named().snapshot.state.properties.log }),
    },
    {
      method: "POST",
      path: "/repo/:uuid/log",
      summary: "Adds lines to the repo's log.",
      body: '{"log": ["line", ...]}',
      handle: async (call) => appendRepoLog(call.named().repo, call.caller, (await call.body.json(logBody)).log),
    },
    {
      method: "GET",
      path: "/repo/:uuid/branch-versions/*branch",
      summary: "The UUIDs of the branch's tip and its ancestors, newest first.",
      handle: (call) =>
        json(versionsOfBranch(call.named().snapshot.state, call.param("branch")).map(({ uuid }) => uuid)),
    },
    {
      method: "POST",
      path: "/repo/:uuid/merge",
      summary:
        'Joins committed versions, and answers {"child": UUID}. A refusal names what more than one of them changed.',
      body: '{"mergeType": "conflict-free", "parents": [UUID, ...], "note"}',
      handle: async (call) => merge(call, await call.body.json(mergeBody)),
    },
    {
      method: "POST",
      path: "/repo/:uuid/resolve",
      summary:
        "As merge, but in the instances named, a key in conflict goes to the earliest parent. Not for a labelmap.",
      body: '{"data": [NAME, ...], "parents": [UUID, ...], "note"}',
      handle: async (call) => merge(call, await call.body.json(resolveBody)),
    },
  ],
};
