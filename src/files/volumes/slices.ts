import { upTo } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { voxelSizeOf } from "../../formats/arrays/placement.js";
import { boxAt, overlapOf, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { byteLengthOf, copyVoxels, zeros, type SampleFormat, type VoxelArray } from "../../formats/voxel-array.js";
import { openFolder, openParent } from "../folders/open.js";
import type { PaletteUse, Picture } from "../pictures/picture.js";
import { findSeries } from "../pictures/series.js";
import { canHoldPackedLabels, colourIn, grayOf, packedLabelsIn } from "../pictures/slice.js";
import { FILES_AT_ONCE, SliceFiles, type SlicePlace, type Survey } from "../pictures/stack.js";
import { withoutEndings } from "../stored-file.js";
import type { VolumeFormat, VolumeKind } from "./source.js";

/** Slices are decoded side by side as far as their grains fit in this. */
const AHEAD_BYTES = 2 ** 22;
/** Where a stack is looked at for colour, as shares of its depth. */
const SAMPLED = [0.5, 0, 0.999, 0.25, 0.75];
const SAMPLE_BYTES = 2 ** 24;

/** What is made of the channels of RGB or RGBA. */
type Colours = "kept" | "gray" | "packed labels";

export interface SlicesDetails extends SampleFormat {
  readonly address: string;
  /** A `SlicePlace` for each z, as JSON, which is far cheaper to send with each task. */
  readonly places: string;
  readonly size: Point;
  readonly grain: Point;
  readonly voxelSize?: Point;
  readonly kind?: VolumeKind;
  readonly palette: PaletteUse;
  readonly colours: Colours;
}

export const format: VolumeFormat<SlicesDetails> = {
  async find(address, finding, wanted) {
    const warn = (message: string): void => finding.warn(message);
    const { folder, names } = await findSeries(address, warn);
    const palette = wanted.kind === "image" ? "colours" : "indices";
    const files = new SliceFiles(folder, palette);
    const survey = await files.survey(names, (done, total) => finding.progress("slices checked", done, total));
    const { places, picture, contents } = survey;
    const shown = JSON.stringify(folder.addressOf(names[0]));
    if (contents.isPart && names.length === 1)
      throw new InvalidInputError(
        `${shown} describes more slices than it has: it is cut short, or one file of a stack whose folder is needed`,
      );
    if (contents.isFirstOfSeveral) warn(`${shown} has several images, and only the first is read`);
    if (picture.isIndexed && !wanted.kind) warn(`${shown} has a table of colours; the positions in it are read`);
    const voxelSize = voxelSizeOf(contents.nanometres ?? []);
    if (voxelSize && contents.nanometres?.[2] === undefined && places.length > 1)
      warn(`${shown} does not say how thick a slice is; without --voxel-size it is taken as ${voxelSize[2]} nm`);
    const colours = await coloursOf(files, survey, wanted.kind);
    return {
      details: {
        type: colours !== "packed labels" ? picture.type : picture.type === "uint8" ? "uint32" : "uint64",
        channels: colours === "kept" ? picture.channels : 1,
        address: folder.address,
        places: JSON.stringify(places),
        size: [picture.width, picture.height, places.length],
        grain: [...picture.grain, 1],
        voxelSize,
        kind: wanted.kind,
        palette,
        colours,
      },
      name: withoutEndings(names.length === 1 ? names[0] : (await openParent(folder.address)).name) || "slices",
      identity: `${folder.address} ${survey.stamp}`,
      scales: 1,
    };
  },

  async open({ details }) {
    const { type, channels, size, grain, voxelSize } = details;
    const [box, places] = [boxAt([0, 0, 0], size), JSON.parse(details.places) as SlicePlace[]];
    const files = new SliceFiles(await openFolder(details.address), details.palette);
    async function paint(target: VoxelArray): Promise<void> {
      const inside = overlapOf(target.box, box);
      if (!inside) return;
      const [[x, y, top], [width, height, depth]] = [inside.min, sizeOf(inside)];
      const held = byteLengthOf(details, [Math.max(width, grain[0]), Math.max(height, grain[1]), 1]);
      const painting = mapAhead(upTo(depth), Math.min(FILES_AT_ONCE, Math.ceil(AHEAD_BYTES / held)), (z) =>
        files.withSlice(places[top + z], (picture) =>
          paintSlice(details, picture, boxAt([x, y, top + z], [width, height, 1]), target),
        ),
      );
      while (!(await painting.next()).done);
    }
    return { type, channels, box, voxelSize, grain, paint };
  },
};

async function paintSlice(details: SlicesDetails, picture: Picture, box: Box, target: VoxelArray): Promise<void> {
  const { size, colours, kind } = details;
  const isSame = colours !== "kept" || (picture.type === target.type && picture.channels === target.channels);
  if (!isSame || picture.width !== size[0] || picture.height !== size[1])
    throw new InvalidInputError("it has changed since the job began");
  if (colours === "kept") return picture.paint(box, target);
  const pixels = await pixelsIn(picture, box);
  copyVoxels(colours === "gray" ? grayOf(pixels, kind === "labels") : packedLabelsIn(pixels), target);
}

async function pixelsIn(picture: Picture, box: Box): Promise<VoxelArray> {
  const pixels = zeros(picture, box);
  await picture.paint(box, pixels);
  return pixels;
}

/** Gray is often saved as RGB. It is taken for gray if the middle rows of a few slices are. */
async function coloursOf(files: SliceFiles, { places, picture }: Survey, kind?: VolumeKind): Promise<Colours> {
  if (![3, 4].includes(picture.channels) || places[0].planes.length > 1) return "kept";
  if (kind === "labels") return canHoldPackedLabels(picture) ? "packed labels" : "gray";
  const rows = Math.min(picture.height, Math.ceil(SAMPLE_BYTES / byteLengthOf(picture, [picture.width, 1, 1])));
  const band = boxAt([0, Math.floor((picture.height - rows) / 2), 0], [picture.width, rows, 1]);
  for (const z of new Set(SAMPLED.map((share) => Math.floor(share * places.length))))
    if (await files.withSlice(places[z], async (slice) => colourIn(await pixelsIn(slice, band)))) return "kept";
  return "gray";
}
