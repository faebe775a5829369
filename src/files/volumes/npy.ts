import { InvalidInputError } from "../../errors.js";
import { along, axesOf, productOf, spatial, type Quad } from "../../formats/arrays/axes.js";
import { isNpy, MAX_NPY_HEADER_BYTES, parseNpyHeader } from "../../formats/arrays/npy.js";
import { decodeSamples, storedBytesOf, type SampleCoding } from "../../formats/arrays/samples.js";
import { boxAt, overlapOf, sizeOf } from "../../formats/geometry.js";
import { gunzipStream } from "../../formats/gzip.js";
import { channelsOf, copyVoxels, type VoxelArray } from "../../formats/voxel-array.js";
import { mapAhead } from "../../concurrency.js";
import { readingFile } from "../failures.js";
import { headOf, keepIn, openFile, piecesOf, READS, withoutEndings, type StoredFile } from "../stored-file.js";
import type { Finding, VolumeFormat } from "./source.js";

export interface NpyDetails {
  /** That of an inflated copy, if the file is gzipped. */
  readonly address: string;
  readonly coding: SampleCoding;
  readonly offset: number;
  readonly size: Quad;
  readonly strides: Quad;
}

/** A box of voxels and channels. */
interface Part {
  readonly corner: Quad;
  readonly size: Quad;
}

export const format: VolumeFormat<NpyDetails> = {
  async find(address, finding) {
    const given = await openFile(address);
    const details = await readingFile(given.address, async () => {
      const file = isNpy(await headOf(given, 8)) ? given : await inflated(given, finding);
      const { coding, shape, strides, offset } = parseNpyHeader(await headOf(file, MAX_NPY_HEADER_BYTES));
      const [axes, due] = [axesOf(shape), offset + productOf(shape) * storedBytesOf(coding)];
      if (file.size < due) throw new InvalidInputError(`it is cut short: it has ${file.size} of ${due} bytes`);
      if (file.size > due)
        finding.warn(
          `${JSON.stringify(given.address)} has ${file.size - due} bytes after its array, which are not read`,
        );
      return { address: file.address, coding, offset, size: along(axes, shape, 1), strides: along(axes, strides, 0) };
    });
    return { details, name: withoutEndings(given.name), identity: `${given.address} ${given.stamp}`, scales: 1 };
  },

  async open({ details }) {
    const [file, { coding, size, strides }] = [await openFile(details.address), details];
    return {
      type: coding.type,
      channels: size[3],
      box: boxAt([0, 0, 0], spatial(size)),
      // Any voxel can be read alone, but a read brings in the rest of its row.
      grain: [strides[0] < strides[1] ? size[0] : 1, 1, 1],
      paint: (target) => paint(file, details, target),
    };
  },
};

async function inflated(file: StoredFile, finding: Finding): Promise<StoredFile> {
  async function* content(): AsyncGenerator<Uint8Array> {
    let isFirst = true;
    for await (const bytes of gunzipStream(
      piecesOf(file, (done) => finding.progress("bytes inflated", done, file.size)),
    )) {
      if (isFirst && !isNpy(bytes)) throw new InvalidInputError("it is gzipped, and not .npy; unpack it first");
      isFirst = false;
      yield bytes;
    }
  }
  return openFile(await keepIn(await finding.scratch(), content()));
}

async function paint(file: StoredFile, details: NpyDetails, target: VoxelArray): Promise<void> {
  const { coding, offset, strides } = details;
  const inside = overlapOf(target.box, boxAt([0, 0, 0], spatial(details.size)));
  if (!inside) return;
  const [sampleBytes, { gapBytes, mostBytes, atOnce }] = [storedBytesOf(coding), READS[file.path ? "local" : "remote"]];
  const whole: Part = { corner: [...inside.min, 0], size: [...sizeOf(inside), target.channels] };
  const parts = partsOf(whole, strides, gapBytes / sampleBytes, mostBytes / sampleBytes);
  const reading = mapAhead(parts, atOnce, async (part) => {
    const first = part.corner.reduce((sum, at, axis) => sum + at * strides[axis], 0);
    return { ...part, stored: await file.read(offset + first * sampleBytes, spanOf(part.size, strides) * sampleBytes) };
  });
  for await (const { corner, size, stored } of reading)
    copyVoxels(
      { box: boxAt(spatial(corner), spatial(size)), bytes: decodeSamples(coding, stored), strides },
      channelsOf(target, corner[3], size[3]),
    );
}

/** In samples, from the first to the last. */
function spanOf(size: readonly number[], strides: Quad): number {
  return size.reduce((sum, length, axis) => sum + (length - 1) * strides[axis], 1);
}

/** Cuts along the slowest axes until each part is one read, of at most `most` samples with no gap longer than `gap`. */
function* partsOf(part: Part, strides: Quad, gap: number, most: number): Generator<Part> {
  const withValue = (quad: Quad, axis: number, value: number): Quad => along([0, 1, 2, 3], quad.with(axis, value), 0);
  const [slowest = 0] = [0, 1, 2, 3].filter((axis) => part.size[axis] > 1).sort((a, b) => strides[b] - strides[a]);
  const [length, step] = [part.size[slowest], strides[slowest]];
  const fit = step - spanOf(part.size.with(slowest, 1), strides) > gap ? 1 : Math.max(1, Math.floor(most / step));
  if (length <= fit) {
    yield part;
    return;
  }
  for (let at = 0; at < length; at += fit) {
    const corner = withValue(part.corner, slowest, part.corner[slowest] + at);
    yield* partsOf({ corner, size: withValue(part.size, slowest, Math.min(fit, length - at)) }, strides, gap, most);
  }
}
