// The commands under `node UUID NAME` that run long. Each imports its job only when it runs.
import type { VersionClient } from "../../../client/version.js";
import { InvalidInputError, KnownError, quote } from "../../../errors.js";
import type { DumpKind } from "../../../transfer/dump.js";
import { quoted, type Command, type Invocation, type Result } from "../../command.js";
import { suggestion } from "../../suggest.js";
import { exitingOnSignals, versionOf } from "../shared.js";

const DUMPS: Readonly<Record<DumpKind, string>> = {
  svcount: "supervoxel counts",
  mappings: "mappings",
  indices: "label indices",
};

/** As in DVID, the version's log says where its voxels came from. The job is done, so a failure here is no failure of it. */
async function addToLog({ subjects, terminal }: Invocation, version: VersionClient, job: string): Promise<void> {
  await version.appendLog(`node ${subjects.join(" ")} ${job}`).catch((error: unknown) => {
    if (!(error instanceof KnownError)) throw error;
    terminal.warn(`this was not added to the version's log: ${error.message}`);
  });
}

async function load(invocation: Invocation): Promise<Result> {
  const { subjects, operands, terminal } = invocation;
  const [[typedUuid, name], [offset, ...patterns]] = [subjects, operands];
  const [x, y, z] = (await import("../../../datatypes/options.js")).parseIntegers(offset, "the offset", 3, ",");
  const version = await versionOf(invocation);
  const { files, box } = await (
    await import("../../../transfer/load.js")
  ).load(version.volume(name), [x, y, z], patterns, terminal);
  await addToLog(
    invocation,
    version,
    `load ${offset} ${patterns[0]}${patterns.length > 1 ? ` and ${patterns.length - 1} more` : ""}`,
  );
  return {
    text: `Finished loading ${files} files into data instance ${quoted(name)} @ node ${typedUuid}`,
    json: { uuid: version.uuid, files, MinPoint: box.min, MaxPoint: box.max },
  };
}

async function composite(invocation: Invocation): Promise<Result> {
  const { subjects, operands, flags, terminal } = invocation;
  const [[, name], [gray, target]] = [subjects, operands];
  const version = await versionOf(invocation);
  const request = { gray, target, supervoxels: flags.supervoxels };
  const box = await (
    await import("../../../transfer/composite.js")
  ).composite(version.labelmap(name), request, terminal);
  await addToLog(invocation, version, `composite ${gray} ${target}`);
  return {
    text: `Data ${quoted(target)} [rgba8blk] added to node ${version.uuid}`,
    json: { uuid: version.uuid, dataname: target, MinPoint: box.min, MaxPoint: box.max },
  };
}

async function dump(invocation: Invocation): Promise<Result> {
  const { subjects, operands, terminal } = invocation;
  const [[, name], [typedKind, path]] = [subjects, operands];
  const kinds = Object.keys(DUMPS) as DumpKind[];
  const kind = kinds.find((each) => each === typedKind.toLowerCase());
  if (!kind)
    throw new InvalidInputError(
      `there is no dump ${quote(typedKind)}; ${suggestion(typedKind, kinds, `give one of ${kinds.join(", ")}`)}`,
    );
  const version = await versionOf(invocation);
  const job = await import("../../../transfer/dump.js");
  const { lines, consistent } = await exitingOnSignals(() => job.dump(version.labelmap(name), kind, path, terminal));
  if (!consistent)
    terminal.warn(
      "the repo changed during the dump, so the file may mix states; dump again, or dump a committed version",
    );
  return {
    text: `Finished writing ${DUMPS[kind]} for data ${quoted(name)}, uuid ${version.uuid} to file: ${path}`,
    json: { uuid: version.uuid, file: path, lines, consistent },
  };
}

export const jobCommands: readonly Command[] = [
  {
    name: "load",
    summary: "Stores XY slices from picture files in a labelmap or an image.",
    details:
      "The files are read on this machine, and all are checked before anything is written. " +
      "They may have any offset and size: the voxels around them stay as they are.",
    operands: {
      "<X,Y,Z>": "Where the top left pixel of the first slice goes.",
      "<GLOB...>": "PNG, JPEG or TIFF files, in natural order: s2 comes before s10. Each page of a TIFF is a slice.",
    },
    settings: { proc: "Changes nothing, as in DVID: a labelmap's indices always follow its voxels." },
    example: 'dvid node 3f8c superpixels load 0,0,100 "data/*.png"',
    run: load,
  },
  {
    name: "composite",
    summary: "Makes a colour image of a labelmap over a gray image.",
    details: "Each body has its pseudocolor, as bright as the gray beneath it.",
    operands: { "<GRAY>": "A uint8blk instance.", "<NEW>": "The name of the rgba8blk instance to make." },
    flags: ["supervoxels"],
    example: "dvid node 3f8c bodies composite grayscale bodyview",
    run: composite,
  },
  {
    name: "dump",
    summary: "Writes a labelmap's voxel counts, mapping or indices to a text file.",
    details: "The file appears whole or not at all. It shows one state, even if the version is edited meanwhile.",
    operands: {
      "<KIND>":
        'svcount gives lines of "supervoxel z y x voxels", mappings of "supervoxel body", and indices of ' +
        '"body supervoxel z y x voxels". The coordinates are those of blocks.',
      "<FILE>": "On this machine. One that exists is replaced.",
    },
    example: "dvid node 3f8c segmentation dump svcount counts.csv",
    run: dump,
  },
];
