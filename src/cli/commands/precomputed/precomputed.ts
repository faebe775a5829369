// The commands that work on volumes in files, with no server. Each imports its job only when it runs.
import { volumeOf, type Point } from "../../../formats/geometry.js";
import type { ConvertRequest } from "../../../transfer/volumes/convert.js";
import type { Range } from "../../../voxels/arrays/cast.js";
import type { Group, Invocation, Result } from "../../command.js";
import type { Flags } from "../../flags.js";
import { table } from "../../terminal.js";
import {
  boundsIn,
  choiceIn,
  inputOptionsIn,
  integerIn,
  JOB_FLAGS,
  numbersIn,
  pointIn,
  refuseFlag,
  runJob,
  SOURCE,
} from "../jobs.js";
import { meshCommand } from "./precomputed-mesh.js";
import { serveFilesCommand } from "./precomputed-serve.js";
import { confirmDeletion, counted } from "../shared.js";
import { DESTINATION, folderAt, MAX_LEVELS, SHAPE_FLAGS, shapeIn, volumeResult } from "../volumes.js";

const PATH = { "<PATH>": "A precomputed volume: a folder, or an s3:// URL." };
const LOWERING_FLAGS = ["levels", "factor", "sparse"] as const;
const COPYING_FLAGS = [
  "voxelSize",
  "offset",
  "channel",
  "translate",
  "bounds",
  "dataType",
  "range",
  "format",
  ...SHAPE_FLAGS,
  ...LOWERING_FLAGS,
  ...JOB_FLAGS,
] as const;
/** Finding the mode of a cell takes the square of its voxels. */
const MAX_CELL_VOXELS = 512;
const DEFAULT_CLIP = 0.01;

function loweringIn(flags: Flags): { levels?: number; factor?: Point; sparse?: boolean } {
  const factor = pointIn(flags, "factor", 1);
  if (factor && !(volumeOf(factor) > 1 && volumeOf(factor) <= MAX_CELL_VOXELS))
    refuseFlag(flags, "factor", `X,Y,Z whose product is from 2 to ${MAX_CELL_VOXELS}`);
  return { levels: integerIn(flags, "levels", 0, MAX_LEVELS), factor, sparse: flags.sparse };
}

function rangeIn(flags: Flags): Range | undefined {
  const [low, high] = numbersIn(flags, "range", [2], Number.isFinite, "a number") ?? [];
  if (flags.range === undefined) return undefined;
  return low < high ? [low, high] : refuseFlag(flags, "range", "LOW,HIGH with LOW below HIGH");
}

async function copy(invocation: Invocation, more: Partial<ConvertRequest>): Promise<Result> {
  const {
    operands: [source, path],
    flags,
  } = invocation;
  const { DATA_TYPES } = await import("../../../formats/precomputed/volume-info.js");
  const request = {
    source,
    destination: await folderAt(path),
    shape: shapeIn(flags),
    translate: pointIn(flags, "translate"),
    bounds: boundsIn(flags),
    dataType: choiceIn(flags, "dataType", DATA_TYPES),
    range: rangeIn(flags),
    ...inputOptionsIn(flags),
    ...loweringIn(flags),
    ...more,
  };
  const outcome = await runJob(invocation, async (job) =>
    (await import("../../../transfer/volumes/convert.js")).convert(job, request),
  );
  return volumeResult(request.destination, outcome);
}

function contrast(invocation: Invocation): Promise<Result> {
  const isShare = (share: number): boolean => share >= 0 && share < 0.5;
  const [darkest = DEFAULT_CLIP, brightest = darkest] =
    numbersIn(invocation.flags, "clip", [1, 2], isShare, "a share from 0 to below 0.5") ?? [];
  return copy(invocation, { kind: "image", clip: [darkest, brightest] });
}

async function downsample(invocation: Invocation): Promise<Result> {
  const {
    operands: [path],
    flags,
  } = invocation;
  const request = { folder: await folderAt(path), scale: flags.scale, shape: shapeIn(flags), ...loweringIn(flags) };
  const outcome = await runJob(invocation, async (job) =>
    (await import("../../../transfer/volumes/downsample.js")).downsampleVolume(job, request),
  );
  return volumeResult(request.folder, outcome);
}

async function verify(invocation: Invocation): Promise<Result> {
  const {
    operands: [path],
    flags,
  } = invocation;
  const { scale, against, supervoxels } = flags;
  const request = {
    folder: await folderAt(path),
    scale,
    against,
    supervoxels,
    channel: integerIn(flags, "channel", 0),
  };
  const { scales, problems } = await runJob(invocation, async (job) =>
    (await import("../../../transfer/volumes/verify.js")).verify(job, request),
  );
  const rows = scales.map(({ key, chunks, found }) => [key, String(found), String(chunks - found)]);
  const sound = `${request.folder.address} is sound${against === undefined ? "" : ", and matches the source"}`;
  return {
    text: [table([["Scale", "Chunks read", "Absent"], ...rows]), ...(problems.length > 0 ? problems : [sound])].join(
      "\n",
    ),
    json: { path: request.folder.address, ok: problems.length === 0, scales, problems },
    failure:
      problems.length > 0
        ? `${problems[0]}${problems.length > 1 ? `, and ${counted(problems.length - 1, "more problem")}` : ""}`
        : undefined,
  };
}

async function deleteVolume(invocation: Invocation): Promise<Result> {
  const {
    operands: [path],
    flags,
  } = invocation;
  const request = { folder: await folderAt(path), scale: flags.scale, bounds: boundsIn(flags) };
  const deletion = await (await import("../../../transfer/volumes/delete.js")).planDeletion(request);
  if (!flags.dryRun) {
    await confirmDeletion(invocation, deletion.what);
    await runJob(invocation, (job) => deletion.run(job));
  }
  return {
    text: `${flags.dryRun ? "This would delete" : "Deleted"} ${flags.part === undefined ? "" : "this part's share of "}${deletion.what}`,
    json: { path: request.folder.address, scales: deletion.keys, bounds: flags.bounds, dryRun: flags.dryRun },
  };
}

export const precomputedCommands: Group = {
  name: "precomputed",
  subjects: {},
  absent: [],
  commands: [
    {
      name: "convert",
      summary: "Writes any volume as a precomputed one: rechunked, moved, re-encoded, remapped or quantized.",
      operands: { "<SOURCE>": SOURCE, ...DESTINATION },
      flags: ["type", "mapping", "supervoxels", ...COPYING_FLAGS],
      example: "dvid precomputed convert labels.h5 labels --voxel-size 8,8,8 --levels 3",
      run: (invocation) => copy(invocation, { mapping: invocation.flags.mapping }),
    },
    {
      name: "downsample",
      summary: "Adds lower scales: the mode for labels, the mean for an image.",
      details: "It starts from the first scale, or from --scale, and by default goes on until the volume fits a chunk.",
      operands: PATH,
      flags: ["scale", ...LOWERING_FLAGS, ...SHAPE_FLAGS, ...JOB_FLAGS],
      example: "dvid precomputed downsample labels --factor 2,2,2 --sparse",
      run: downsample,
    },
    {
      name: "contrast",
      summary: "Writes an image with each slice stretched by its own histogram.",
      details: "A voxel of 0 stands for no data: it is not counted, and it stays 0.",
      operands: { "<SOURCE>": SOURCE, ...DESTINATION },
      flags: ["clip", ...COPYING_FLAGS],
      example: "dvid precomputed contrast raw stretched --clip 0.005",
      run: contrast,
    },
    {
      name: "verify",
      summary: "Decodes every chunk, and fails if one is damaged, lost or unlike its source.",
      operands: { "<PATH>": "A precomputed volume: a folder, or an http(s):// or s3:// URL." },
      flags: ["against", "supervoxels", "channel", "scale", ...JOB_FLAGS],
      example: "dvid precomputed verify labels --against labels.h5",
      run: verify,
    },
    {
      name: "delete",
      summary: "Deletes a volume, one of its scales, or the voxels in a box.",
      details: "The bounds are in the voxels of the scale that is named, or else of the first.",
      operands: PATH,
      flags: ["scale", "bounds", "yes", "dryRun", ...JOB_FLAGS],
      example: "dvid precomputed delete labels --scale 3",
      run: deleteVolume,
    },
    meshCommand,
    serveFilesCommand,
  ],
};
