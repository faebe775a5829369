import { boxAt, pointOf, sizeOf, type Axis, type Box, type Point } from "../../formats/geometry.js";
import { refuseLongSide, type ImageFormat } from "../../formats/images.js";
import { LIMITS, refuseAbove } from "../../limits.js";

type Size = readonly [width: number, height: number];

/** A picture whose rows are those of a box's plain voxels. */
export interface Slice {
  readonly box: Box;
  /** The width and height of the voxels, and of the picture into which they are stretched. */
  readonly from: Size;
  readonly to: Size;
  readonly format: ImageFormat;
}

export function refuseLargePicture([width, height]: Size, format: ImageFormat): void {
  refuseAbove(LIMITS.pixelsInSlice, width * height, "pixels in one slice");
  refuseLongSide(format, width, height);
}

/** `axes` ascend. With `voxelSize`, fewer voxels are taken along the coarser one, so that pixels are square. */
export function sliceOf(
  origin: Point,
  axes: readonly [Axis, Axis],
  to: Size,
  format: ImageFormat,
  voxelSize?: Point,
): Slice {
  refuseLargePicture(to, format);
  const sides = axes.map((axis) => voxelSize?.[axis] ?? 1);
  const [width, height] = to.map((pixels, i) =>
    Math.max(1, Math.min(Math.round((pixels * Math.min(...sides)) / sides[i]), pixels)),
  );
  const size = pointOf((axis) => (axis === axes[0] ? width : axis === axes[1] ? height : 1));
  return { box: boxAt(origin, size), from: [width, height], to, format };
}

/** A volume as one tall picture, each plane below the last. */
export function stackOf(box: Box, format: ImageFormat): Slice {
  const [width, height, depth] = sizeOf(box);
  const size: Size = [width, height * depth];
  refuseLargePicture(size, format);
  return { box, from: size, to: size, format };
}
