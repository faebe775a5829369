import { basename } from "node:path";
import { InvalidInputError, refusingAt } from "../../errors.js";
import { along, axesOf, byDimension, refuseLargeChunk, spatial, stridesIn } from "../../formats/arrays/axes.js";
import type { Axes } from "../../formats/arrays/axes.js";
import { axisNamesIn, placementIn, type Placement } from "../../formats/arrays/placement.js";
import { decodeSamples, storedBytesOf, type SampleCoding } from "../../formats/arrays/samples.js";
import {
  alignedAround,
  boxAt,
  describeBox,
  overlapOf,
  pointOf,
  shifted,
  sizeOf,
  volumeOf,
} from "../../formats/geometry.js";
import type { Box, Point } from "../../formats/geometry.js";
import { byteLengthOf, copyVoxels, type SampleFormat, type VoxelArray } from "../../formats/voxel-array.js";
import { readingFile } from "../failures.js";
import { attributesOf, codingOfDataset, datasetIn } from "../hdf5/datasets.js";
import { library, reasonOf, withHdf5 } from "../hdf5/library.js";
import { keepIn, openFile, piecesOf, withoutEndings } from "../stored-file.js";
import type { VolumeFormat } from "./source.js";

/** The library's memory never shrinks, so it is asked for no more at a time, unless a chunk is larger. */
const READ_BYTES = 2 ** 22;

export interface Hdf5Details extends Placement {
  readonly address: string;
  /** That of a copy, if the file is remote. */
  readonly path: string;
  readonly dataset: string;
  readonly coding: SampleCoding;
  readonly shape: readonly number[];
  readonly axes: Axes;
  /** 1, 1, 1 for a dataset without chunks. */
  readonly chunk: Point;
}

export const format: VolumeFormat<Hdf5Details> = {
  async find(given, finding, wanted) {
    const file = await openFile(given);
    const fetching = (done: number): void => finding.progress("bytes fetched", done, file.size);
    const path = file.path ?? (await keepIn(await finding.scratch(), piecesOf(file, fetching)));
    const described = await readingFile(file.address, () => describe(path, wanted.dataset));
    return {
      details: { ...described, address: file.address },
      name: (wanted.dataset && basename(described.dataset)) || withoutEndings(file.name),
      identity: `${file.address}:${described.dataset} ${file.stamp}`,
      scales: 1,
    };
  },

  open({ details }) {
    const { address, coding, shape, axes, chunk, origin, voxelSize } = details;
    const size = along(axes, shape, 1);
    return Promise.resolve({
      type: coding.type,
      channels: size[3],
      box: boxAt(origin, spatial(size)),
      voxelSize,
      // Without chunks, a read brings in the rest of its row.
      grain: volumeOf(chunk) === 1 && axes[0] > axes[1] ? [size[0], 1, 1] : chunk,
      paint: (target) => readingFile(address, () => paint(details, target)),
    });
  },
};

function describe(path: string, name: string | undefined): Omit<Hdf5Details, "address"> {
  return withHdf5(path, (file) => {
    const dataset = datasetIn(file, name);
    return refusingAt(`dataset ${dataset.path}`, () => {
      const [coding, shape, attributes] = [codingOfDataset(dataset, path), dataset.shape ?? [], attributesOf(dataset)];
      const axes = axesOf(shape, axisNamesIn(attributes, shape.length));
      const chunk = spatial(along(axes, dataset.metadata.chunks ?? [], 1));
      refuseLargeChunk({ type: coding.type, channels: along(axes, shape, 1)[3] }, chunk);
      return {
        path,
        dataset: dataset.path,
        coding,
        shape,
        axes,
        chunk,
        ...placementIn(attributes, axes, shape.length),
      };
    });
  });
}

function paint({ path, dataset, coding, shape, axes, chunk, origin }: Hdf5Details, target: VoxelArray): void {
  const back = pointOf((axis) => -origin[axis]);
  const inside = overlapOf(shifted(target.box, back), boxAt([0, 0, 0], spatial(along(axes, shape, 1))));
  if (!inside) return;
  withHdf5(path, ({ file_id: file }) => {
    for (const part of partsOf(inside, chunk, target)) {
      const counts = byDimension(axes, shape.length, [...sizeOf(part), target.channels], 1);
      const [starts, steps] = [byDimension(axes, shape.length, part.min, 0), shape.map(() => 1n)];
      const length = volumeOf(sizeOf(part)) * target.channels * storedBytesOf(coding);
      const at = library._malloc(length);
      try {
        library.get_dataset_data(file, dataset, counts.map(BigInt), starts.map(BigInt), steps, BigInt(at));
        const bytes = decodeSamples(coding, library.HEAPU8.subarray(at, at + length));
        copyVoxels({ box: shifted(part, origin), bytes, strides: along(axes, stridesIn(counts), 0) }, target);
      } catch (cause) {
        throw new InvalidInputError(`dataset ${dataset}, voxels ${describeBox(part)}: ${reasonOf(cause)}`, { cause });
      } finally {
        library._free(at);
      }
    }
  });
}

/** Halves a box between its chunks, along z before y and x, until each part is one read. */
function* partsOf(box: Box, chunk: Point, format: SampleFormat): Generator<Box> {
  const around = alignedAround(box, chunk);
  const chunks = pointOf((axis) => sizeOf(around)[axis] / chunk[axis]);
  const cut = chunks.findLastIndex((count) => count > 1);
  if (cut < 0 || byteLengthOf(format, sizeOf(box)) <= READ_BYTES) {
    yield box;
    return;
  }
  const middle = around.min[cut] + Math.floor(chunks[cut] / 2) * chunk[cut];
  yield* partsOf({ ...box, max: pointOf((axis) => (axis === cut ? middle - 1 : box.max[axis])) }, chunk, format);
  yield* partsOf({ ...box, min: pointOf((axis) => (axis === cut ? middle : box.min[axis])) }, chunk, format);
}
