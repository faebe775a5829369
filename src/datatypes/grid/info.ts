// A grid of voxels, in the shapes that DVID's clients expect.
import { blocksTouching, sizeOf, type Box } from "../../formats/geometry.js";
import type { GridSettings } from "./settings.js";

/** What each voxel holds. */
export interface Content {
  readonly Values: readonly { readonly DataType: string; readonly Label: string }[];
  readonly Interpolable: boolean;
  readonly Background: number;
}

export function cornersOf(extents: Box | undefined): object {
  return { MinPoint: extents?.min ?? null, MaxPoint: extents?.max ?? null };
}

export function gridProperties(content: Content, settings: GridSettings, extents: Box | undefined): object {
  const blocks = extents && blocksTouching(extents, settings.blockSize);
  return {
    ...content,
    BlockSize: settings.blockSize,
    VoxelSize: settings.voxelSize,
    VoxelUnits: settings.voxelUnits,
    ...cornersOf(extents),
    MinIndex: blocks?.min ?? null,
    MaxIndex: blocks?.max ?? null,
    GridStore: "",
    ScaleLevel: 0,
  };
}

export function gridMetadata(content: Content, settings: GridSettings, extents: Box | undefined): object {
  const Axes = ["X", "Y", "Z"].map((Label, axis) => ({
    Label,
    Resolution: settings.voxelSize[axis],
    Units: settings.voxelUnits[axis],
    Size: extents ? sizeOf(extents)[axis] : 0,
    Offset: extents?.min[axis] ?? 0,
  }));
  return { Axes, Properties: gridProperties(content, settings, extents) };
}
