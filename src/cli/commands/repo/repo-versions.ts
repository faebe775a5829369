// The commands under `repo UUID` that deal with the DAG.
import type { VersionInfo } from "../../../client/answers.js";
import type { Command, Invocation, Result } from "../../command.js";
import { drawGraph } from "../../graph.js";
import { oneLine } from "../../terminal.js";
import { toTheMinute, versionOf } from "../shared.js";

const CHILD = { "[CHILD]": "The UUID to give the new version. A random one by default." };

async function addChild(invocation: Invocation, branch: string | undefined, uuid: string | undefined): Promise<Result> {
  const parent = await versionOf(invocation);
  const child = await parent.createChild({
    branch,
    uuid,
    note: invocation.flags.message ?? `branch of ${parent.uuid}`,
  });
  return { text: `Branch ${child} added to node ${parent.uuid}`, json: { parent: parent.uuid, child } };
}

async function merge(invocation: Invocation): Promise<Result> {
  const { client } = await invocation.connect();
  const first = await client.version(invocation.subjects[0]);
  const parents = [first.uuid];
  for (const name of invocation.operands.flatMap((word) => word.split(",")).filter(Boolean))
    parents.push((await client.version(name)).uuid);
  const list = `[${parents.join(" ")}]`;
  const child = await first.repo.merge(parents, invocation.flags.message ?? `merge of parents ${list}`);
  return { text: `Parents ${list} merged into node ${child}`, json: { parents, child } };
}

async function log(invocation: Invocation): Promise<Result> {
  const { DAG } = await (await versionOf(invocation)).repo.info();
  const versions = Object.values(DAG.Nodes).sort((a, b) => b.VersionID - a.VersionID);
  const tips = new Map(versions.toReversed().map(({ Branch, VersionID }) => [Branch, VersionID]));
  const describe = ({ UUID, VersionID, Branch, Locked, Created, Note }: VersionInfo): string => {
    const marks = [...(tips.get(Branch) === VersionID ? [Branch || "master"] : []), ...(Locked ? [] : ["open"])];
    return oneLine(`${UUID} ${toTheMinute(Created)} ${marks.length > 0 ? `(${marks.join(", ")})` : ""} ${Note}`);
  };
  const nodes = versions.map((version) => ({
    id: version.VersionID,
    parents: version.Parents,
    text: describe(version),
  }));
  return { text: drawGraph(nodes).join("\n"), json: versions };
}

export const versionCommands: readonly Command[] = [
  {
    name: "commit",
    summary: "Commits the version, which can then have children and can no longer be changed.",
    operands: { "[NOTE]": "What was done in it. Without one, it keeps the note that it has." },
    flags: ["message"],
    example: 'dvid repo 3f8c commit "Segmentation as ingested"',
    async run(invocation) {
      const version = await versionOf(invocation);
      await version.commit([invocation.flags.message, invocation.operands.at(0)].filter(Boolean).join("\n"));
      return { text: `Committed node ${version.uuid}`, json: { committed: version.uuid } };
    },
  },
  {
    name: "newversion",
    summary: "Continues the branch from a committed version.",
    operands: CHILD,
    flags: ["message"],
    example: "dvid repo 3f8c:master newversion",
    run: (invocation) => addChild(invocation, undefined, invocation.operands.at(0)),
  },
  {
    name: "branch",
    summary: "Starts a branch from a committed version.",
    operands: { "<BRANCH>": "Its name.", ...CHILD },
    flags: ["message"],
    example: "dvid repo 3f8c branch proofreading",
    run: (invocation) => addChild(invocation, invocation.operands[0], invocation.operands.at(1)),
  },
  {
    name: "merge",
    summary: "Joins committed versions in a new one.",
    details: "A refusal names what more than one of them changed.",
    operands: { "<OTHER...>": "The other parents." },
    flags: ["message"],
    example: "dvid repo 3f8c:master merge 3f8c:proofreading",
    run: merge,
  },
  {
    name: "log",
    summary: "Draws the repo's versions as a graph, newest first.",
    details:
      "The tip of a branch shows its name, and a version that is not committed is marked as open. Times are in UTC.",
    example: "dvid repo 3f8c log",
    run: log,
  },
  {
    name: "make-master",
    summary: "Makes master of the branch that begins at this version.",
    operands: { "<OLD-MASTER>": "A name for the versions that were master from there on." },
    example: "dvid repo 9b2e make-master first-attempt",
    async run(invocation) {
      const [oldMasterBranch] = invocation.operands;
      const { uuid, repo } = await versionOf(invocation);
      await repo.makeMaster(oldMasterBranch);
      return { text: `Made branch from ${uuid} the new master`, json: { uuid, oldMasterBranch } };
    },
  },
  {
    name: "hide-branch",
    summary: "Takes a branch out of the DAG. Its data stays in the store.",
    operands: { "<BRANCH>": "Its name." },
    example: "dvid repo 3f8c hide-branch first-attempt",
    async run(invocation) {
      const [branch] = invocation.operands;
      const { uuid, repo } = await versionOf(invocation);
      await repo.hideBranch(branch);
      return { text: `Hid branch ${branch} in repo with UUID ${uuid}`, json: { uuid, branch } };
    },
  },
];
