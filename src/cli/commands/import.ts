import { describeBox, sizeOf } from "../../formats/geometry.js";
import type { Imported } from "../../transfer/import/import.js";
import { InvalidInputError } from "../../errors.js";
import { flagsOf, quoted, runUse, type Command, type Importer, type Invocation, type Result } from "../command.js";
import { inputOptionsIn, JOB_FLAGS, runJob, SOURCE } from "./jobs.js";
import { counted } from "./shared.js";
import { skeletonImporter } from "./skeletons.js";
import { streamlineImporter } from "./streamlines.js";
import { synapseImporter } from "./synapses.js";
import { readOptionsIn, sayNotes, TABLE, TABLE_FLAGS } from "./tables.js";

const volumeImporter: Importer = {
  name: "the import of a volume",
  flags: ["type", "voxelSize", "offset", "channel", "mapping", ...JOB_FLAGS],
  recognizes: () => true,
  run: loadVolume,
};

const tableImporter: Importer = {
  name: "the import of a table",
  flags: TABLE_FLAGS,
  recognizes: async ({ operands }) => (await import("../../files/properties/recognize.js")).isTable(operands[0]),
  run: loadTable,
};

/** The first that recognizes the source takes it. */
const IMPORTERS = [synapseImporter, skeletonImporter, streamlineImporter, tableImporter, volumeImporter];

function describe(imported: Imported): string {
  const { uuid, name, type, box, voxelSize, scales, mappings, wasComplete, complete } = imported;
  const place = `${quoted(name)} [${type}] in version ${uuid}`;
  const facts = [
    `${sizeOf(box).join(" x ")} voxels at ${box.min.join()}`,
    `voxel size ${voxelSize.join()}`,
    counted(scales, "scale"),
    ...(mappings === undefined ? [] : [counted(mappings, "mapped supervoxel")]),
  ];
  const opening = wasComplete
    ? `Already imported as ${place}`
    : complete === false
      ? `Imported this part's share of ${place}; other parts remain`
      : `Imported ${complete ? "" : "this part's share of "}${place}`;
  return `${opening}\n${facts.join(", ")}`;
}

async function importerOf(invocation: Invocation): Promise<Importer> {
  for (const importer of IMPORTERS) if (await importer.recognizes(invocation)) return importer;
  return volumeImporter;
}

async function run(invocation: Invocation): Promise<Result> {
  const importer = await importerOf(invocation);
  if (invocation.operands.length > 1 && importer !== skeletonImporter)
    throw new InvalidInputError(`${importer.name} takes one source; put a pattern in quotes`);
  return runUse(importer, IMPORTERS, invocation);
}

async function loadTable({ operands, flags, terminal, connect }: Invocation): Promise<Result> {
  const options = { ...readOptionsIn(flags), repo: flags.repo, name: flags.name };
  const [{ client }, { importTable }] = await Promise.all([connect(), import("../../transfer/import/table.js")]);
  const notes: string[] = [];
  const imported = await importTable(client, operands[0], options, (note) => notes.push(note));
  const { uuid, name, type, bodies, idColumn, fields } = imported;
  sayNotes(terminal, notes);
  const facts = `${counted(bodies, "row")} with their ids in ${quoted(idColumn)}, ${counted(fields.length, "field")}`;
  return { text: `Imported ${quoted(name)} [${type}] in version ${uuid}\n${facts}`, json: { ...imported, notes } };
}

async function loadVolume(invocation: Invocation): Promise<Result> {
  const { operands, flags, connect } = invocation;
  const options = { ...inputOptionsIn(flags), repo: flags.repo, name: flags.name, mapping: flags.mapping };
  const imported = await runJob(invocation, async (job) => {
    const [{ client }, { importVolume }] = await Promise.all([connect(), import("../../transfer/import/import.js")]);
    return importVolume(job, client, operands[0], options);
  });
  const { uuid, name, type, box, voxelSize, scales, mappings } = imported[0];
  const { complete } = imported.find((each) => !each.complete) ?? imported[0];
  const channels = imported.length > 1 ? imported.map((each) => each.name) : undefined;
  return {
    text: imported.map(describe).join("\n"),
    json: { uuid, name, channels, type, bounds: describeBox(box), voxelSize, scales, mappings, complete },
  };
}

export const importCommand: Command = {
  name: "import",
  summary:
    "Loads a volume with its indices and lower scales, skeletons, streamlines, synapses, or a table of neurons. It makes the repo and the instance if needed.",
  details:
    "Run it again to go on after an interruption. In an instance that exists, it replaces the voxels in its box, or the fields that the table gives.",
  operands: {
    "<SOURCE>": `${SOURCE} Or skeletons in SWC, streamlines in .trk, or a table: ${TABLE}`,
    "[SWC...]": "More skeletons.",
  },
  flags: ["repo", "name", ...flagsOf(IMPORTERS.toReversed())],
  example: "dvid import supervoxels.h5 --name segmentation --mapping agglomeration.csv",
  run,
};
