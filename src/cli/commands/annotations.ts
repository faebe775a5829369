import { InvalidInputError, refusingAt } from "../../errors.js";
import type { PropertyWish } from "../../files/annotations/specs.js";
import { ANNOTATION_TYPES, type PropertySpec } from "../../formats/annotations/model.js";
import type { ConvertOptions } from "../../transfer/annotations/from-table.js";
import { quoted, type Command, type Invocation, type Result } from "../command.js";
import { refuseFlagsFor, type Flags } from "../flags.js";
import { table as aligned } from "../terminal.js";
import { choiceIn, inputOptionsIn, integerIn, numbersIn, refuseFlag, runJob } from "./jobs.js";
import { counted } from "./shared.js";
import { jsonIn, listIn, readOptionsIn, sayNotes, TABLE_FLAGS } from "./tables.js";
import { folderAt } from "./volumes.js";

/** With more, the key of a cell would not be exact. */
const MAX_LEVELS = 16;
const INDICES = { id: /^ids?$/i, relationship: /^relationships?$/i, space: /^(space|spatial)$/i } as const;

function indicesIn(flags: Flags): ConvertOptions["indices"] {
  const kinds = Object.keys(INDICES) as (keyof typeof INDICES)[];
  const refuse = (): never => refuseFlag(flags, "indices", "some of id, relationship and space");
  const indices = listIn(flags, "indices")?.map((word) => kinds.find((kind) => INDICES[kind].test(word)) ?? refuse());
  if (indices?.length === 0) refuse();
  if (indices?.includes("space") === false)
    refuseFlagsFor("--indices without space", flags, ["levels", "limit", "inOrder"]);
  return indices;
}

async function specsIn(flags: Flags): Promise<PropertyWish[]> {
  const json = await jsonIn(flags, "propertySpecs");
  if (json === undefined) return [];
  const { wishesIn } = await import("../../files/annotations/specs.js");
  return refusingAt("--property-specs", () => wishesIn(json));
}

async function optionsIn(flags: Flags): Promise<ConvertOptions> {
  const type =
    flags.type?.toLowerCase() === "axis_aligned_bounding_box" ? "box" : choiceIn(flags, "type", ANNOTATION_TYPES);
  if (!type) throw new InvalidInputError("annotations needs --type point, line, ellipsoid or box");
  const [levels, limit] = [integerIn(flags, "levels", 1, MAX_LEVELS), integerIn(flags, "limit", 0)];
  if (limit === 0 && (levels ?? 1) > 1)
    throw new InvalidInputError("--limit 0 makes one level, so --levels has to be 1");
  return {
    ...readOptionsIn(flags),
    type,
    properties: listIn(flags, "properties"),
    specs: await specsIn(flags),
    fillGaps: numbersIn(flags, "fillGaps", [1], Number.isFinite, "a number")?.[0],
    relationships: listIn(flags, "relationships"),
    voxelSize: inputOptionsIn({ voxelSize: flags.voxelSize }).voxelSize ?? [1, 1, 1],
    description: flags.description,
    indices: indicesIn(flags),
    unsharded: flags.unsharded,
    levels,
    limit,
    inOrder: flags.inOrder,
  };
}

function kindOf({ type, enum_labels: labels }: PropertySpec): string {
  return labels ? `${type}, ${counted(labels.length, "label")}` : type;
}

async function run(invocation: Invocation): Promise<Result> {
  const { operands, flags, terminal } = invocation;
  const options = await optionsIn(flags);
  const folder = await folderAt(operands[1]);
  const converted = await runJob(invocation, async (job) =>
    (await import("../../transfer/annotations/from-table.js")).convertAnnotations(job, operands[0], folder, options),
  );
  const { count, columns, idColumn, info } = converted;
  const unit = flags.voxelSize
    ? []
    : ["positions are taken to be in nanometres; if they are voxels, give --voxel-size"];
  const notes = [...converted.notes, ...unit];
  sayNotes(terminal, notes);
  const rows = [
    [columns.join(), options.type],
    [idColumn ?? "(row numbers)", "ids"],
    ...info.properties.map((property) => [property.id, kindOf(property)]),
    ...info.relationships.map(({ id }) => [id, "relationship"]),
  ];
  const levels = counted(info.spatial.length, "spatial level");
  return {
    text: `Wrote ${counted(count, "annotation")} with ${levels} to ${quoted(folder.address)}\n${aligned(rows)}`,
    json: { path: folder.address, annotations: count, columns, idColumn, info, notes },
  };
}

export const annotationsCommand: Command = {
  name: "annotations",
  summary: "Turns a table into Neuroglancer's precomputed points, lines, ellipsoids or boxes. It needs no server.",
  details:
    "Positions are three columns, a column of lists, or text such as [1 2 3], and are found under their usual names. " +
    "Without --voxel-size they are in nanometres. Ids are those of the column id, or else the rows' numbers from 0.",
  operands: {
    "<TABLE>": "CSV, TSV, Excel, Feather or Parquet, with one row for each annotation. A path, or a URL.",
    "<DEST>": "A folder, or an s3:// URL, that has no info file yet.",
  },
  flags: [
    "type",
    ...TABLE_FLAGS.filter((flag) => flag !== "skipMissingIds"),
    "properties",
    "propertySpecs",
    "fillGaps",
    "relationships",
    "voxelSize",
    "description",
    "indices",
    "unsharded",
    "levels",
    "limit",
    "inOrder",
    "threads",
  ],
  example: "dvid annotations synapses.csv synapses --type line --properties size --relationships pre_id,post_id",
  run,
};
