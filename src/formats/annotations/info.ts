// The `info` file of a collection of annotations. See docs/formats/annotations.md.
import type { Point } from "../geometry.js";
import type { Sharding } from "../precomputed/sharding.js";
import { inStoredOrder } from "./encode.js";
import type { CellGrid } from "./grid.js";
import type { AnnotationSchema, Bounds, PropertySpec } from "./model.js";

const TYPE_NAMES = { point: "POINT", line: "LINE", ellipsoid: "ELLIPSOID", box: "AXIS_ALIGNED_BOUNDING_BOX" } as const;

export interface IndexInfo {
  /** Its folder. */
  readonly key: string;
  readonly sharding?: Sharding;
}

export interface LevelInfo extends IndexInfo {
  readonly grid_shape: Point;
  readonly chunk_size: Point;
  readonly limit: number;
}

export interface AnnotationInfo {
  readonly "@type": "neuroglancer_annotations_v1";
  readonly description?: string;
  readonly dimensions: Readonly<Record<"x" | "y" | "z", readonly [scale: number, unit: string]>>;
  readonly lower_bound: Point;
  readonly upper_bound: Point;
  readonly annotation_type: (typeof TYPE_NAMES)[keyof typeof TYPE_NAMES];
  readonly properties: readonly PropertySpec[];
  readonly relationships: readonly (IndexInfo & { readonly id: string })[];
  readonly by_id: IndexInfo;
  readonly spatial: readonly LevelInfo[];
}

export interface Collection extends AnnotationSchema {
  /** In nanometres: what a coordinate of 1 stands for. */
  readonly voxelSize: Point;
  readonly bounds: Bounds;
  /** From coarse to fine, each with about as many annotations as its fullest cell has. */
  readonly levels: readonly { readonly grid: CellGrid; readonly limit: number }[];
  readonly description?: string;
}

export const BY_ID_KEY = "by_id";

export function levelKey(level: number): string {
  return `spatial${level}`;
}

/** A name that would not do for a folder everywhere gives way to its number. */
export function relationshipKey(relationships: readonly string[], at: number): string {
  const name = relationships[at];
  const isFirst = relationships.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === at;
  return isFirst && /^\w{1,64}$/.test(name) ? `by_rel_${name}` : `by_rel${at}`;
}

/** `shardings` has those of the indices that are sharded, by their keys. */
export function annotationInfo(collection: Collection, shardings?: ReadonlyMap<string, Sharding>): AnnotationInfo {
  const { voxelSize, bounds, relationships, description } = collection;
  const index = (key: string): IndexInfo => (shardings?.has(key) ? { key, sharding: shardings.get(key) } : { key });
  return {
    "@type": "neuroglancer_annotations_v1",
    ...(description ? { description } : {}),
    dimensions: { x: [voxelSize[0], "nm"], y: [voxelSize[1], "nm"], z: [voxelSize[2], "nm"] },
    lower_bound: bounds.lower,
    upper_bound: bounds.upper,
    annotation_type: TYPE_NAMES[collection.type],
    properties: inStoredOrder(collection.properties),
    relationships: relationships.map((id, at) => ({ id, ...index(relationshipKey(relationships, at)) })),
    by_id: index(BY_ID_KEY),
    spatial: collection.levels.map(({ grid, limit }, level) => ({
      ...index(levelKey(level)),
      grid_shape: grid.shape,
      chunk_size: grid.cellSize,
      // Neuroglancer refuses 0. With 1 it draws all that a cell has.
      limit: Math.max(1, Math.ceil(limit)),
    })),
  };
}
