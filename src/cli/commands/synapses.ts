import type { ImportedSynapses } from "../../transfer/synapses/import.js";
import { quoted, type Importer, type Invocation, type Result } from "../command.js";
import { inputOptionsIn } from "./jobs.js";
import { counted, exitingOnSignals } from "./shared.js";
import { listIn, readOptionsIn, sayNotes } from "./tables.js";

function describe(imported: ImportedSynapses): string {
  const { uuid, name, type, syncedTo, voxelSize, rows, points, connections, positions, properties } = imported;
  const kinds = Object.entries(points).flatMap(([kind, count]) => (count > 0 ? [`${count} ${kind}`] : []));
  const [first, second] = positions.map((place) => place.map(quoted).join(", ")) as [string, string?];
  return [
    `Imported ${quoted(name)} [${type}] in version ${uuid}`,
    `${counted(rows, "row")}: ${kinds.join(", ")}, ${counted(connections, "connection")}`,
    `${syncedTo === null ? "Not synced" : `Synced to ${quoted(syncedTo)}`}, voxel size ${voxelSize.join()}`,
    second ? `Pre from ${first}, and post from ${second}` : `Positions from ${first}`,
    `Kept as text in each point's Prop: ${properties.map(quoted).join(", ") || "no other column"}`,
  ].join("\n");
}

async function run({ operands, flags, terminal, connect }: Invocation): Promise<Result> {
  const { repo, name, sync, kind, connector, nanometres } = flags;
  const { voxelSize } = inputOptionsIn({ voxelSize: flags.voxelSize });
  const properties = listIn(flags, "properties");
  const options = { ...readOptionsIn(flags), repo, name, sync, kind, connector, nanometres, voxelSize, properties };
  const [{ client }, { importSynapses }] = await Promise.all([connect(), import("../../transfer/synapses/import.js")]);
  const notes: string[] = [];
  const imported = await exitingOnSignals(() =>
    importSynapses(client, operands[0], options, terminal, (note) => notes.push(note)),
  );
  sayNotes(terminal, notes);
  return { text: describe(imported), json: { ...imported, notes } };
}

export const synapseImporter: Importer = {
  name: "the import of synapses",
  flags: [
    "type",
    "columns",
    "kind",
    "connector",
    "properties",
    "sync",
    "voxelSize",
    "nanometres",
    "sheet",
    "decimal",
    "missing",
    "textEncoding",
  ],
  recognizes: ({ flags }) => /^synapses?$/i.test(flags.type ?? ""),
  run,
};
