import { parseUint64, refuseBackground } from "../../../formats/labels/label.js";
import type { Command, Invocation, Result } from "../../command.js";
import type { Flags } from "../../flags.js";
import { JOB_FLAGS, numbersIn, refuseFlag, runJob } from "../jobs.js";
import { counted } from "../shared.js";
import { folderAt } from "../volumes.js";

export function meshErrorIn(flags: Flags): number | undefined {
  return numbersIn(
    flags,
    "error",
    [1],
    (error) => error >= 0 && error < Infinity,
    "a number of nanometres from 0",
  )?.[0];
}

/** A list may also go on in further words. */
function labelsIn(flags: Flags, more: readonly string[]): BigUint64Array | undefined {
  if (flags.labels === undefined && more.length === 0) return undefined;
  const words = [flags.labels ?? "", ...more].flatMap((text) => text.split(/[\s,]+/)).filter(Boolean);
  if (words.length === 0) refuseFlag(flags, "labels", "one label or more");
  return BigUint64Array.from(new Set(words.map((word) => refuseBackground(parseUint64(word, "each of --labels")))));
}

async function run(invocation: Invocation): Promise<Result> {
  const {
    operands: [path, ...more],
    flags,
  } = invocation;
  const options = { labels: labelsIn(flags, more), legacy: flags.legacy ?? false, error: meshErrorIn(flags) };
  const folder = await folderAt(path);
  const meshed = await runJob(invocation, async (job) =>
    (await import("../../../transfer/meshes/mesh.js")).meshVolume(job, folder, flags.scale, options),
  );
  return {
    text: meshed.complete
      ? `${folder.addressOf(meshed.name)} is complete; this run wrote the meshes of ${counted(meshed.labels, "label")}`
      : "This part of the meshing is done. The last part to finish puts the meshes together.",
    json: {
      path: folder.address,
      mesh: meshed.name,
      levels: meshed.levels,
      labels: meshed.labels,
      complete: meshed.complete,
    },
  };
}

export const meshCommand: Command = {
  name: "mesh",
  summary: "Adds sharded multi-resolution meshes, or legacy ones, to a volume of labels.",
  operands: {
    "<PATH>": "A precomputed volume: a folder, or an s3:// URL.",
    "[LABEL...]": "Further labels, as for --labels.",
  },
  flags: ["labels", "scale", "legacy", "error", ...JOB_FLAGS],
  example: "dvid precomputed mesh labels --scale 1",
  run,
};
