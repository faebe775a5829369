import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { flagsOf, runUse, type Command, type Exporter, type Invocation, type Result } from "../command.js";
import { spellingOf, type Flags } from "../flags.js";
import { boundsIn, integerIn, JOB_FLAGS, refuseFlag, runJob } from "./jobs.js";
import { meshErrorIn } from "./precomputed/precomputed-mesh.js";
import { UUID } from "./shared.js";
import { skeletonExporter } from "./skeletons.js";
import { streamlineExporter } from "./streamlines.js";
import { DESTINATION, folderAt, MAX_LEVELS, SHAPE_FLAGS, shapeIn, volumeResult } from "./volumes.js";

function scalesIn(flags: Flags): number[] | undefined {
  if (flags.scales === undefined) return undefined;
  const ranges = flags.scales.split(",").map((part) => {
    const [first = NaN, last = first] = /^\s*\d+(-\d+)?\s*$/.test(part) ? part.split("-").map(Number) : [];
    return first <= last && last <= MAX_LEVELS
      ? [first, last]
      : refuseFlag(flags, "scales", "scales such as 0,1 or 2-5");
  });
  return upTo(MAX_LEVELS + 1).filter((scale) => ranges.some(([first, last]) => first <= scale && scale <= last));
}

async function writeVolume(invocation: Invocation): Promise<Result> {
  const {
    operands: [uuid, name, path],
    flags,
    connect,
  } = invocation;
  const [shape, supervoxels, dryRun] = [shapeIn(flags), flags.supervoxels ?? false, flags.dryRun];
  const options = {
    scales: scalesIn(flags),
    bounds: boundsIn(flags),
    zCompress: integerIn(flags, "zCompress", 0, 1023),
    meshes: flags.meshes ? { error: meshErrorIn(flags) } : undefined,
  };
  if (flags.error !== undefined && !flags.meshes) throw new InvalidInputError("--error is for --meshes");
  const clash =
    shape.container === "zarr"
      ? "format"
      : (["chunkSize", "encoding", "unsharded"] as const).find((flag) => flag in flags);
  if (flags.spec !== undefined && clash)
    throw new InvalidInputError(`--spec gives the form of the files, so it does not go with ${spellingOf(clash)}`);
  const spec =
    flags.spec === undefined ? undefined : await (await import("../../transfer/volumes/spec.js")).readSpec(flags.spec);
  const destination = await folderAt(path);
  const { asOf, ...outcome } = await runJob(invocation, async (job) => {
    const [{ client, address, token }, { exportVolume }] = await Promise.all([
      connect(),
      import("../../transfer/volumes/export.js"),
    ]);
    const version = await client.version(uuid);
    return exportVolume(job, {
      address: address.href,
      token,
      version,
      name,
      destination,
      shape,
      spec,
      supervoxels,
      dryRun,
      ...options,
    });
  });
  const { text, json } = volumeResult(destination, outcome, dryRun, { uuid: asOf, name });
  return { text: outcome.complete ? `${text}, as of ${asOf}` : text, json };
}

const volumeExporter: Exporter = {
  name: "the export of a volume",
  types: [],
  flags: [
    "supervoxels",
    "scales",
    "bounds",
    "zCompress",
    "meshes",
    "error",
    "spec",
    "format",
    ...SHAPE_FLAGS,
    "dryRun",
    ...JOB_FLAGS,
  ],
  run: writeVolume,
};

const EXPORTERS = [volumeExporter, skeletonExporter, streamlineExporter];

async function run(invocation: Invocation): Promise<Result> {
  const [{ client }, [uuid, name]] = [await invocation.connect(), invocation.operands];
  const { Base } = await (await client.version(uuid)).instance(name).info();
  return runUse(EXPORTERS.find(({ types }) => types.includes(Base.TypeName)) ?? volumeExporter, EXPORTERS, invocation);
}

export const exportCommand: Command = {
  name: "export",
  summary:
    "Writes a labelmap or an image as a precomputed or Zarr volume, with every scale. Or skeletons, or streamlines.",
  details: "An open version is written as it was when the export began. Run it again to go on after an interruption.",
  operands: { "<UUID>": UUID, "<NAME>": "The instance.", ...DESTINATION },
  flags: flagsOf(EXPORTERS),
  example: "dvid export 3f8c segmentation s3://lab/v1.0/segmentation",
  run,
};
