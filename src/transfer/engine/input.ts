// A user's volume, with what the flags say about it, and a guess at what neither says.
import { InvalidInputError } from "../../errors.js";
import { plainAddressOf } from "../../files/folders/open.js";
import { findSource, type FoundSource } from "../../files/volumes/formats.js";
import type { Source, VolumeKind } from "../../files/volumes/source.js";
import { boxAt, overlapOf, pointOf, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { isFloat, sampleBytesOf, withZeros } from "../../formats/voxel-array.js";
import { valuesOf } from "../../voxels/arrays/cast.js";
import type { Job } from "./job.js";
import { openReading, readingOf, withSteps, type Reading } from "./reading.js";

const DEFAULT_VOXEL_SIZE: Point = [8, 8, 8];
const SAMPLE_SHAPE: Point = [256, 256, 1];
/** Of the neighbours along x, labels repeat in far more than this share, and images in far fewer. */
const LABELS_REPEAT = 0.6;

export interface InputOptions {
  readonly kind?: VolumeKind;
  readonly voxelSize?: Point;
  /** Where the first voxel goes. */
  readonly offset?: Point;
  /** For a format that holds both supervoxels and bodies. */
  readonly supervoxels?: boolean;
  /** By default all. */
  readonly channel?: number;
}

export interface Input {
  readonly found: FoundSource;
  readonly kind: VolumeKind;
  readonly voxelSize: Point;
  /** Full resolution, in its place, with the file's own type of sample. */
  readonly reading: Reading;
  /** `reading`, opened. */
  readonly source: Source;
  /** How far the offset has moved it. */
  readonly shift: Point;
  /** One of the source's scales, where the file has it. */
  scale(index: number): Reading;
  /** One of the source's channels. */
  alone(channel: number): Promise<Input>;
}

export async function openInput(job: Job, typed: string, options: InputOptions = {}): Promise<Input> {
  const address = plainAddressOf(typed);
  return inputOf(job, address, await findSource(address, job, options.kind), options);
}

async function inputOf(job: Job, address: string, whole: FoundSource, options: InputOptions): Promise<Input> {
  const [{ format, details }, { supervoxels = false, channel }] = [whole, options];
  const found = channel === undefined ? whole : { ...whole, identity: `${whole.identity} channel ${channel}` };
  const scale = (index: number): Reading =>
    readingOf({ files: { format, details, scale: index, supervoxels, channel } });
  const first = scale(0);
  const own = await openReading(first);
  job.crew.makeRoomFor(
    own,
    pointOf((axis) => Math.min(own.grain[axis], sizeOf(own.box)[axis])),
  );
  const shift = pointOf((axis) => (options.offset ?? own.box.min)[axis] - own.box.min[axis]);
  const reading = withSteps(first, { shift });
  const kind = options.kind ?? own.kind ?? (await guessKind(own));
  if (kind === "labels" && own.channels > 1)
    throw new InvalidInputError(
      `labels have one channel, and ${JSON.stringify(address)} has ${own.channels}; choose one with --channel`,
    );
  const voxelSize = options.voxelSize ?? own.voxelSize ?? DEFAULT_VOXEL_SIZE;
  const alone = (one: number): Promise<Input> => inputOf(job, address, whole, { ...options, kind, channel: one });
  return { found, kind, voxelSize, reading, source: await openReading(reading), shift, scale, alone };
}

/** Wide integers are labels. Anything else is, if most of the voxels in a few patches repeat their neighbour. */
async function guessKind(source: Source): Promise<VolumeKind> {
  if (source.channels > 1) return "image";
  if (sampleBytesOf(source.type) >= 4 && !isFloat(source.type)) return "labels";
  const size = sizeOf(source.box);
  let [pairs, repeats, fractional] = [0, 0, false];
  for (const share of [0.5, 0.25, 0.75, 0.1, 0.9]) {
    const corner = pointOf(
      (axis) => source.box.min[axis] + Math.max(0, Math.floor(share * size[axis] - SAMPLE_SHAPE[axis] / 2)),
    );
    await withZeros(source, overlapOf(boxAt(corner, SAMPLE_SHAPE), source.box) as Box, async (patch) => {
      await source.paint(patch);
      const values = valuesOf(patch);
      for (let at = 1; at < values.length; at++) {
        if (values[at] !== 0) pairs++;
        if (values[at] !== 0 && values[at] === values[at - 1]) repeats++;
        fractional ||= !Number.isInteger(values[at]);
      }
    });
  }
  return !fractional && repeats > LABELS_REPEAT * pairs ? "labels" : "image";
}
