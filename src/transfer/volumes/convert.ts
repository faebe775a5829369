// From a volume in any format to a precomputed or Zarr one. See docs/precomputed.md.
import { createHash } from "node:crypto";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { readMappingFile } from "../../files/mappings/file.js";
import { buildMappingTable } from "../../files/mappings/table.js";
import { blocksTouching, pointOf, type Box, type Point } from "../../formats/geometry.js";
import { times, towardsCubes } from "../../formats/precomputed/lower-scales.js";
import { isFloat, sampleBytesOf, type SampleType } from "../../formats/voxel-array.js";
import type { Range } from "../../voxels/arrays/cast.js";
import { openInput, type Input, type InputOptions } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { openReading, withSteps } from "../engine/reading.js";
import { claim, SOURCE_RECORD } from "../engine/records.js";
import type { Step } from "../engine/steps.js";
import { stretching } from "./contrast.js";
import { refuseForeign, targetIn } from "./writing/destination.js";
import { factorBetween, levelOf, lowered, poolingFor, type Level } from "./writing/level.js";
import { scaleFor, type Shape } from "./writing/shape.js";
import { layoutOf, writeVolume, type Outcome } from "./writing/write-volume.js";

const UNIT_RANGE: Range = [0, 1];

export interface ConvertRequest extends InputOptions {
  readonly source: string;
  readonly destination: Folder;
  readonly shape: Shape;
  /** Comes after `offset`. */
  readonly translate?: Point;
  /** Where the voxels are before they are moved. */
  readonly bounds?: Box;
  readonly dataType?: SampleType;
  readonly range?: Range;
  /** The address of a mapping file. */
  readonly mapping?: string;
  /** Lower scales. By default as many as the source has. */
  readonly levels?: number;
  /** With this or `sparse`, lower scales are computed even if the source has them. */
  readonly factor?: Point;
  readonly sparse?: boolean;
  /** Stretches each slice, saturating these shares of its darkest and its brightest voxels. */
  readonly clip?: Range;
}

export async function convert(job: Job, request: ConvertRequest): Promise<Outcome> {
  const { destination, shape, clip, bounds, range, supervoxels } = request;
  await refuseForeign(destination);
  const input = await openInput(job, request.source, {
    ...request,
    kind: request.kind ?? (request.mapping === undefined ? undefined : "labels"),
    supervoxels: supervoxels ?? request.mapping !== undefined,
  });
  const retyping = retypingOf(input, request);
  const mapping =
    request.mapping === undefined ? undefined : await buildMappingTable(readMappingFile(request.mapping, job), job);
  const levels = await levelsOf(job, input, request, mapping ? [{ mapping }, ...retyping] : retyping);
  const { type, channels } = await openReading(levels[0].reading);
  const content = { type, channels, kind: input.kind };
  const target = await targetIn(job, destination, content, shape);
  const plans = levels.map((level, index) => ({
    level,
    scale: scaleFor(level, index, content, shape),
    skipEmpty: shape.skipEmpty,
    readingFor: clip && index === 0 ? stretching(job, destination, level, content, clip) : undefined,
  }));
  for (const plan of plans) layoutOf(target, plan);
  // The output may be published, so its record names no path.
  const source = createHash("sha256").update(input.found.identity).digest("hex");
  await claim(destination, SOURCE_RECORD, {
    source,
    mapping: mapping?.identity,
    format: target.container,
    ...content,
    bounds,
    range,
    clip,
    supervoxels,
  });
  return writeVolume(job, target, plans);
}

/** Labels become unsigned and wide enough for compressed segmentation. An image keeps its type if precomputed has it. */
function retypingOf({ kind, source: { type } }: Input, { dataType, range, mapping, shape }: ConvertRequest): Step[] {
  if (kind === "labels") {
    if (range) throw new InvalidInputError("--range is for images; if this is one, say so with --type image");
    if (dataType && !dataType.startsWith("uint"))
      throw new InvalidInputError(`labels are unsigned integers, not ${dataType}`);
    const isNarrow = sampleBytesOf(type) <= 4 && mapping === undefined;
    const keepsType = shape.encoding === "png" && type.startsWith("uint");
    return [{ cast: dataType ?? (keepsType ? type : isNarrow ? "uint32" : "uint64"), areLabels: true }];
  }
  if (mapping !== undefined) throw new InvalidInputError("--mapping is for labels, not for an image");
  const wanted = dataType ?? (range ? "uint8" : type === "float64" ? "float32" : type === "int64" ? "uint64" : type);
  if (!range && (isFloat(wanted) || !isFloat(type))) return [{ cast: wanted, areLabels: false }];
  if (isFloat(wanted) || sampleBytesOf(wanted) > 4)
    throw new InvalidInputError(`values are spread over an integer type of up to 32 bits, not over ${wanted}`);
  return [{ quantize: wanted, range: range ?? UNIT_RANGE }];
}

/** The source's own lower scales are copied for as long as they fit the place that the volume is moved to. */
async function levelsOf(job: Job, input: Input, request: ConvertRequest, steps: readonly Step[]): Promise<Level[]> {
  const { bounds, translate = [0, 0, 0], factor, sparse, clip } = request;
  const shift = pointOf((axis) => input.shift[axis] + translate[axis]);
  const copied = (index: number, pitch: Point): Promise<Level> => {
    const crops = bounds ? [{ crop: blocksTouching(bounds, pitch) }] : [];
    const reading = withSteps(input.scale(index), ...crops, ...steps, {
      shift: pointOf((axis) => shift[axis] / pitch[axis]),
    });
    return levelOf(reading, times(input.voxelSize, pitch));
  };
  const levels = [await copied(0, [1, 1, 1])];
  for (let index = 1; index <= (request.levels ?? input.found.scales - 1); index++) {
    const above = levels[index - 1];
    const pitch = index < input.found.scales ? await pitchOf(input, index) : undefined;
    const step = pitch && factorBetween(above.resolution, times(input.voxelSize, pitch));
    const fits = pitch?.every((side, axis) => shift[axis] % side === 0) && !above.madeFrom;
    if (pitch && step && fits && !factor && !sparse && !clip) levels.push(await copied(index, pitch));
    else levels.push(lowered(above, poolingFor(input.kind, factor ?? step ?? towardsCubes(above.resolution), sparse)));
    if (index === 1 && !pitch && input.found.scales > 1)
      job.warn("the source's lower scales are not whole multiples of its first, so they are computed anew");
  }
  return levels;
}

/** How many voxels of the source's first scale make one of this. */
async function pitchOf(input: Input, index: number): Promise<Point | undefined> {
  const { voxelSize } = input.source;
  return voxelSize
    ? factorBetween(voxelSize, (await openReading(input.scale(index))).voxelSize)
    : pointOf(() => 2 ** index);
}
