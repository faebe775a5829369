// Where the slice lies in the volume, and on the screen.
import { pointOf, type Axis, type Point } from "../../formats/geometry.js";
import type { ScaleInfo } from "../../formats/precomputed/volume-info.js";
import { setParams, type Params } from "../core/route.js";

/** The axes to the right, downwards and into the screen, as Neuroglancer has them. */
export const PLANES = { xy: [0, 1, 2], xz: [0, 2, 1], yz: [2, 1, 0] } as const;
export type Plane = keyof typeof PLANES;

/** Right and down, in CSS pixels. A place is counted from the middle of the slice. */
export type Pixels = readonly [number, number];

const MAX_ZOOM = 64;
/** A large volume opens on a part of itself. */
const MIN_FIRST_ZOOM = 0.5;
/** A smaller one fills the slice, unless its longer side would then be over this many times too long. */
const MAX_FIRST_CROP = 1.5;
/** The whole volume can be made this small, in pixels. */
const MIN_SPAN = 100;

export function isPlane(text: string | undefined): text is Plane {
  return Object.hasOwn(PLANES, text ?? "");
}

export function positionIn({ pos }: Params): Point | undefined {
  const numbers = pos?.split(",").map(Number);
  return numbers?.length === 3 && numbers.every(Number.isFinite) ? pointOf((axis) => numbers[axis]) : undefined;
}

/** Reads the address, and moves by changing it. */
export class Camera {
  readonly plane: Plane;
  readonly axes: readonly [Axis, Axis, Axis];
  /** In voxels. A whole number is the middle of a voxel. */
  readonly position: Point;
  /** The pixels that the smallest side of a voxel takes. */
  readonly zoom: number;
  readonly nanometresPerPixel: number;

  /** `grid` is the full resolution of the volume whose voxels are counted. */
  constructor(
    readonly grid: ScaleInfo,
    readonly size: Pixels,
    params: Params,
  ) {
    this.plane = isPlane(params.plane) ? params.plane : "xy";
    this.axes = PLANES[this.plane];
    this.position = this.inside(
      positionIn(params) ?? pointOf((axis) => grid.voxel_offset[axis] + Math.floor(grid.size[axis] / 2)),
    );
    const [whole, filling] = size.map((pixels, side) => pixels / this.spanOf(this.axes[side])).sort((a, b) => a - b);
    const fitting = Math.min(filling, whole * MAX_FIRST_CROP);
    this.zoom = this.allowed(Number(params.zoom) || Math.max(MIN_FIRST_ZOOM, fitting));
    this.nanometresPerPixel = Math.min(...grid.resolution) / this.zoom;
  }

  /** The one in the middle. */
  get voxel(): Point {
    return pointOf((axis) => Math.round(this.position[axis]));
  }

  /** In nanometres. */
  pointAt(place: Pixels): Point {
    const offset = [...place, 0];
    return pointOf(
      (axis) =>
        (this.position[axis] + 0.5) * this.grid.resolution[axis] +
        offset[this.axes.indexOf(axis)] * this.nanometresPerPixel,
    );
  }

  moveTo(position: Point): void {
    setParams({
      pos: this.inside(position)
        .map((value) => Number(value.toFixed(2)))
        .join(),
    });
  }

  pan(by: Pixels): void {
    const point = this.pointAt(by);
    this.moveTo(pointOf((axis) => point[axis] / this.grid.resolution[axis] - 0.5));
  }

  step(slices: number): void {
    this.moveTo(pointOf((axis) => (axis === this.axes[2] ? this.voxel[axis] + slices : this.position[axis])));
  }

  /** What lies at `around` stays there. */
  magnify(factor: number, around: Pixels = [0, 0]): void {
    const zoom = Number(this.allowed(this.zoom * factor).toPrecision(4));
    const share = 1 - this.zoom / zoom;
    this.pan([around[0] * share, around[1] * share]);
    setParams({ zoom: String(zoom) });
  }

  /** The volume's length, in smallest sides of a voxel. */
  private spanOf(axis: number): number {
    return (this.grid.size[axis] * this.grid.resolution[axis]) / Math.min(...this.grid.resolution);
  }

  private allowed(zoom: number): number {
    return Math.min(MAX_ZOOM, Math.max(zoom, MIN_SPAN / Math.max(...this.axes.map((axis) => this.spanOf(axis)))));
  }

  private inside(position: Point): Point {
    const { voxel_offset: first, size } = this.grid;
    return pointOf((axis) => Math.max(first[axis], Math.min(position[axis], first[axis] + size[axis] - 1)));
  }
}
