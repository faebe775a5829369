import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import { hideBranch, makeMaster } from "../../versions/admin/branches.js";
import { copyInstance } from "../../versions/admin/copy.js";
import { deleteInstance, renameInstance } from "../../versions/admin/instances.js";
import { checkPasscode } from "../../versions/admin/passcode.js";
import { bytesInRows, measurePacks, packBytesByInstance } from "../../versions/admin/usage.js";
import type { NamedVersion } from "../../versions/repo.js";
import type { Call } from "../call.js";
import { json } from "../reply.js";
import { routesOn, type Api, type Route } from "../route.js";
import { fields, settings } from "../schemas.js";

const renameBody = fields({ from: z.string(), to: z.string() });
const masterBody = fields({ oldMasterBranch: z.string() });
const branchBody = fields({ branch: z.string() });

const PASSCODE = { passcode: "The repo's passcode, if it has one." };
const DELETION = { imsure: "Must be true.", ...PASSCODE };

function confirmDeletion({ repo }: NamedVersion, { query }: Call): void {
  if (!query.flag("imsure")) throw new InvalidInputError("a deletion cannot be undone; add ?imsure=true");
  checkPasscode(repo.registration, query.text("passcode"));
}

const routes: Route<NamedVersion>[] = [
  {
    method: "DELETE",
    path: "",
    summary: "Deletes the repo. Its data is swept from the stores in the background.",
    query: DELETION,
    async handle(named, call) {
      confirmDeletion(named, call);
      await call.services.catalog.deleteRepo(named.repo, call.caller);
      call.services.sweeper.wake();
    },
  },
  {
    method: "DELETE",
    path: "/instance/:instance",
    summary:
      "Deletes an instance, given by name or data UUID, from all versions. Those that followed it then follow nothing.",
    query: DELETION,
    async handle(named, call) {
      confirmDeletion(named, call);
      await deleteInstance(named.repo, call.caller, call.param("instance"));
      call.services.sweeper.wake();
    },
  },
  {
    method: "POST",
    path: "/rename",
    summary: "Renames an instance.",
    body: '{"from": NAME, "to": NAME}',
    query: PASSCODE,
    async handle({ repo }, { query, body, caller }) {
      checkPasscode(repo.registration, query.text("passcode"));
      const { from, to } = await body.json(renameBody);
      await renameInstance(repo, caller, from, to);
    },
  },
  {
    method: "POST",
    path: "/copy",
    summary: "Copies an instance with all its versions, and answers when the copy is whole.",
    body: '{"source": NAME, "target": NAME}',
    async handle({ repo }, { body, caller, services }) {
      const options = await body.json(settings);
      options.choice("transmit", ["all", "flatten"]);
      if (options.text("filter"))
        throw new InvalidInputError("a copy takes no filter; copy a region by reading it with ?roi= and posting that");
      await copyInstance(repo, caller, options.required("source"), options.required("target")).finally(() =>
        services.sweeper.wake(),
      );
    },
  },
  {
    method: "POST",
    path: "/make-master",
    summary: "Makes the branch that begins at this version master. What master had after the fork becomes a branch.",
    body: '{"oldMasterBranch": NAME}',
    handle: async (named, { body, caller }) => makeMaster(named, caller, (await body.json(masterBody)).oldMasterBranch),
  },
  {
    method: "POST",
    path: "/hide-branch",
    summary: "Hides a branch from which no other descends. Its data is kept.",
    body: '{"branch": NAME}',
    handle: async ({ repo }, { body, caller }) => hideBranch(repo, caller, (await body.json(branchBody)).branch),
  },
  {
    method: "GET",
    path: "/storage-details",
    summary:
      "The bytes of each instance in the main store, the repo's packs, and how many deleted instances await the sweep. " +
      'An instance also has "PackBytes", those of the packs that it wrote, if the first 2,000 commits name every pack.',
    async handle({ repo, snapshot: { state } }, { services: { catalog } }) {
      const packBytes = await packBytesByInstance(repo);
      const sized = state.instances.map(async (instance) => ({
        Name: instance.name,
        Type: instance.typeName,
        Bytes: await bytesInRows(catalog, repo, instance),
        PackBytes: packBytes && (packBytes.get(instance.id) ?? 0),
      }));
      const [Instances, packs] = await Promise.all([Promise.all(sized), measurePacks(repo)]);
      const Sweeping = state.absentInstances.filter(({ absent }) => absent === "deleted").length;
      return json({ Instances, Packs: packs.count, PackBytes: packs.bytes, Sweeping });
    },
  },
];

export const adminApi: Api = {
  name: "administration",
  summary: "Changes to a repo as a whole.",
  prefix: "/api/repo/:uuid",
  endpoints: routesOn(
    (call) => call.named(),
    routes.map((route) => ({ ...route, admin: true })),
  ),
};
