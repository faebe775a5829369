import { InvalidInputError } from "../../../errors.js";
import { LIMITS } from "../../../limits.js";
import { quoted, type Group, type Invocation, type Result } from "../../command.js";
import { exportShardsCommand } from "./export-shards.js";
import { undoCommand } from "../history.js";
import { jobCommands } from "./node-jobs.js";
import { labelCommands } from "./node-labels.js";
import { repairMaxLabelCommand } from "./repair-maxlabel.js";
import { routesResult, UUID, versionOf } from "../shared.js";

async function put(invocation: Invocation): Promise<Result> {
  const { subjects, operands, flags, terminal } = invocation;
  const [[typedUuid, name], [key]] = [subjects, operands];
  const values = (await versionOf(invocation)).keyvalue(name);
  const { Base } = await values.requireType(["keyvalue", "neuronjson"], "put");
  const value = await terminal.input(LIMITS.bodyBytes, flags.stdin ?? false);
  // An empty value most often comes from a program that failed earlier in the pipe.
  if (value.length === 0) throw new InvalidInputError("no data was passed into standard input; write: put KEY < FILE");
  await values.put(key, value);
  return {
    text: `Put ${value.length} bytes into key ${quoted(key)} for ${Base.TypeName} ${quoted(name)}, uuid ${typedUuid}`,
    json: { key, bytes: value.length },
  };
}

export const nodeCommands: Group = {
  name: "node",
  subjects: { "<UUID>": UUID, "<NAME>": "A data instance." },
  absent: [
    ...["analyze-shards", "benchmark-versioned-read", "fvdb", "roi", "generate"],
    ...["dump-cloud", "delete-all", "import-kv", "ingest-neuronjson", "version-changes", "put local", "put remote"],
  ],
  commands: [
    ...jobCommands,
    exportShardsCommand,
    ...labelCommands,
    undoCommand,
    repairMaxLabelCommand,
    {
      name: "put",
      summary: "Stores standard input under a key of a keyvalue or neuronjson instance.",
      operands: { "<KEY>": "The key." },
      flags: ["stdin"],
      example: "dvid node 3f8c files put notes.txt < notes.txt",
      run: put,
    },
    {
      name: "reload",
      summary: "Has an annotation or labelsz instance rebuild what it derives from others.",
      example: "dvid node 3f8c synapses reload",
      async run(invocation) {
        const instance = (await versionOf(invocation)).instance(invocation.subjects[1]);
        const { Base } = await instance.requireType(["annotation", "labelsz"], "reload");
        await instance.reload();
        return { text: `Reloaded ${Base.TypeName} ${quoted(instance.name)}`, json: { reloaded: instance.name } };
      },
    },
    {
      name: "help",
      summary: "Lists the HTTP routes of the instance.",
      example: "dvid node 3f8c segmentation help",
      run: async (invocation) =>
        routesResult(await (await versionOf(invocation)).instance(invocation.subjects[1]).help()),
    },
  ],
};
