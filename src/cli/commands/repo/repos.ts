import type { RepoInfo } from "../../../client/answers.js";
import { InvalidInputError } from "../../../errors.js";
import { quoted, type Group, type Invocation, type Result } from "../../command.js";
import { table } from "../../terminal.js";
import { confirmDeletion, counted, PASSCODE, toTheMinute } from "../shared.js";

interface Summary extends Pick<RepoInfo, "Root" | "Alias" | "Description" | "Created" | "Updated"> {
  readonly Versions: number;
  readonly Instances: readonly string[];
}

function summaryOf({ Root, Alias, Description, Created, Updated, DAG, DataInstances }: RepoInfo): Summary {
  const [Versions, Instances] = [Object.keys(DAG.Nodes).length, Object.keys(DataInstances)];
  return { Root, Alias, Description, Created, Updated, Versions, Instances };
}

async function list({ connect, terminal }: Invocation): Promise<Result> {
  const repos = (await (await connect()).client.repos()).map(summaryOf);
  if (repos.length === 0) terminal.say('There are no repos yet; "dvid repos new" makes one.');
  const rows = repos.map(({ Root, Alias, Versions, Instances, Updated, Description }) =>
    [Root, Alias, Versions, Instances.length, toTheMinute(Updated), Description].map(String),
  );
  return {
    text: table([["ROOT", "ALIAS", "VERSIONS", "INSTANCES", "UPDATED (UTC)", "DESCRIPTION"], ...rows]),
    json: repos,
  };
}

async function deleteRepo(invocation: Invocation): Promise<Result> {
  const { connect, operands } = invocation;
  const { uuid, repo } = await (await connect()).client.version(operands[0]);
  const { Root, Alias, Versions, Instances } = summaryOf(await repo.info());
  if (uuid !== Root)
    throw new InvalidInputError(`this deletes a whole repo, so it needs the UUID of the root, ${Root}`);
  const contents = `${counted(Versions, "version")} and ${counted(Instances.length, "instance")}`;
  await confirmDeletion(invocation, `repo ${quoted(Alias)} (${Root}), with ${contents}`);
  await repo.delete(operands.at(1));
  return { text: `Started deletion of repo ${Root}.`, json: { deleted: Root } };
}

export const reposCommands: Group = {
  name: "repos",
  subjects: {},
  absent: [],
  commands: [
    {
      name: "new",
      summary: "Makes a repo.",
      operands: { "[ALIAS]": "A short name.", "[DESCRIPTION]": "What it holds." },
      settings: {
        uuid: "The UUID of its first version, as 32 hexadecimal digits. A random one by default.",
        passcode: "Needed later to delete the repo, or to delete or rename an instance.",
      },
      example: 'dvid repos new cortex "Mouse cortex, layers 2 and 3"',
      async run({ connect, operands: [alias = "", description = ""], settings: { uuid, passcode } }) {
        const root = await (await connect()).client.createRepo({ alias, description, root: uuid, passcode });
        return { text: `New repo ${quoted(alias)} created with head node ${root}`, json: { root } };
      },
    },
    { name: "list", summary: "Lists the repos, oldest first.", example: "dvid repos list --json", run: list },
    {
      name: "delete",
      summary: "Deletes a repo with all its versions.",
      details: "On a terminal it asks first. The server frees the space in the background.",
      operands: { "<UUID>": "The repo's root, or the beginning of it.", ...PASSCODE },
      flags: ["yes"],
      example: "dvid repos delete 3f8c",
      run: deleteRepo,
    },
  ],
};
