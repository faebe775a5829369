import { groupBy } from "../../collections.js";
import { quoted, type Exporter, type Importer, type Invocation, type Result } from "../command.js";
import { table } from "../terminal.js";
import { inputOptionsIn, runJob } from "./jobs.js";
import { counted } from "./shared.js";
import { folderAt } from "./volumes.js";

const IDS_SHOWN = 20;

async function load(invocation: Invocation): Promise<Result> {
  const { operands, flags, connect } = invocation;
  const { voxelSize } = inputOptionsIn(flags);
  const options = {
    repo: flags.repo,
    name: flags.name,
    voxelSize,
    sync: flags.sync === "none" ? undefined : flags.sync,
  };
  const imported = await runJob(invocation, async (job) => {
    const [{ client }, { importSkeletons }] = await Promise.all([
      connect(),
      import("../../transfer/skeletons/import.js"),
    ]);
    return importSkeletons(job, client, operands, options);
  });
  const { uuid, name, type, skeletons } = imported;
  const outcomes = Array.from(
    groupBy(skeletons, ({ outcome }) => outcome),
    ([outcome, { length }]) => `${length} ${outcome}`,
  );
  const numbered = skeletons.filter(({ id, name }) => name !== String(id)).map(({ id, name }) => [String(id), name]);
  const lines = [
    `Imported ${quoted(name)} [${type}] in version ${uuid}`,
    `${counted(skeletons.length, "skeleton")}: ${outcomes.join(", ")}`,
    ...(numbered.length > 0 && numbered.length <= IDS_SHOWN ? [table([["Id", "Name"], ...numbered])] : []),
  ];
  return { text: lines.join("\n"), json: imported };
}

async function write(invocation: Invocation): Promise<Result> {
  const {
    operands: [uuid, name, path],
    flags: { unsharded = false },
    connect,
  } = invocation;
  const request = {
    version: await (await connect()).client.version(uuid),
    name,
    destination: await folderAt(path),
    unsharded,
  };
  const { asOf, ...exported } = await runJob(invocation, async (job) =>
    (await import("../../transfer/skeletons/export.js")).exportSkeletons(job, request),
  );
  return {
    text: `${exported.destination} is complete, with ${counted(exported.skeletons, "skeleton")} as of ${asOf}`,
    json: { ...exported, uuid: asOf, name, complete: true },
  };
}

export const skeletonImporter: Importer = {
  name: "the import of skeletons",
  flags: ["voxelSize", "sync", "threads"],
  recognizes: async ({ operands }) => (await import("../../files/skeleton-files.js")).namesSwc(operands),
  run: load,
};

export const skeletonExporter: Exporter = {
  name: "the export of skeletons",
  types: ["skeletons"],
  flags: ["unsharded", "threads"],
  run: write,
};
