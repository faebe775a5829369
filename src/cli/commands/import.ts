import { describeBox, sizeOf } from "../../formats/geometry.js";
import type { Imported } from "../../transfer/import/import.js";
import { quoted, type Command, type Invocation, type Result } from "../command.js";
import { inputOptionsIn, JOB_FLAGS, runJob, SOURCE } from "./jobs.js";
import { counted } from "./shared.js";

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

async function run(invocation: Invocation): Promise<Result> {
  const { operands, flags, connect } = invocation;
  const options = { ...inputOptionsIn(flags), repo: flags.repo, name: flags.name, mapping: flags.mapping };
  const imported = await runJob(invocation, async (job) => {
    const [{ client }, { importVolume }] = await Promise.all([connect(), import("../../transfer/import/import.js")]);
    return importVolume(job, client, operands[0], options);
  });
  const { uuid, name, type, box, voxelSize, scales, mappings, complete } = imported;
  return {
    text: describe(imported),
    json: { uuid, name, type, bounds: describeBox(box), voxelSize, scales, mappings, complete },
  };
}

export const importCommand: Command = {
  name: "import",
  summary:
    "Loads a volume from files, with its indices and lower scales. It makes the repo and the instance if needed.",
  details:
    "Run it again to go on after an interruption. In an instance that exists, it replaces the voxels in its box.",
  operands: { "<SOURCE>": SOURCE },
  flags: ["repo", "name", "type", "voxelSize", "offset", "mapping", ...JOB_FLAGS],
  example: "dvid import supervoxels.h5 --name segmentation --mapping agglomeration.csv",
  run,
};
