// One or more trees of nodes, and Neuroglancer's encoding of them. See docs/formats/skeletons.md.
import { concatBytes } from "../bytes.js";
import type { Point } from "../geometry.js";
import { encodeSegmentProperties } from "../segment-properties/encode.js";
import type { PropertiesInfo } from "../segment-properties/model.js";

export const NO_PARENT = -1;

/** Nodes are in the order of their file, and in its units. */
export interface Skeleton {
  /** x, y and z of each node. */
  readonly positions: Float64Array;
  readonly radii: Float64Array;
  /** Where each node's parent stands among the nodes, or `NO_PARENT`. */
  readonly parents: Int32Array;
}

export interface Measures {
  readonly nodes: number;
  readonly roots: number;
  /** The sum of the distances from each node to its parent. */
  readonly cable: number;
}

export function measure({ positions, parents }: Skeleton): Measures {
  let [roots, cable] = [0, 0];
  parents.forEach((parent, node) => {
    const along = (axis: number): number => positions[3 * node + axis] - positions[3 * parent + axis];
    if (parent === NO_PARENT) roots++;
    else cable += Math.sqrt(along(0) ** 2 + along(1) ** 2 + along(2) ** 2);
  });
  return { nodes: parents.length, roots, cable };
}

/** Each edge leads from a parent to its child. */
export function encodeSkeleton({ positions, radii, parents }: Skeleton): Buffer {
  const edges = new Uint32Array(2 * parents.length);
  let end = 0;
  parents.forEach((parent, node) => {
    if (parent === NO_PARENT) return;
    edges[end++] = parent;
    edges[end++] = node;
  });
  const counts = Uint32Array.of(parents.length, end / 2);
  return concatBytes([counts, new Float32Array(positions), edges.subarray(0, end), new Float32Array(radii)]);
}

/** cloud-volume finds skeletons only through a volume. Neuroglancer goes by the `@type`, and passes over these fields. */
const AS_A_VOLUME = {
  type: "segmentation",
  data_type: "uint64",
  num_channels: 1,
  scales: [
    {
      key: "none",
      size: [1, 1, 1],
      resolution: [1, 1, 1],
      voxel_offset: [0, 0, 0],
      chunk_sizes: [[1, 1, 1]],
      encoding: "raw",
    },
  ],
  skeletons: ".",
};

/** The `info` of a folder of skeletons. `unit` is what one step along each axis measures, in nanometres. */
export function skeletonsInfo([x, y, z]: Point): object {
  return {
    "@type": "neuroglancer_skeletons",
    transform: [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, 0],
    vertex_attributes: [{ id: "radius", data_type: "float32", num_components: 1 }],
    segment_properties: "segment_properties",
    ...AS_A_VOLUME,
  };
}

export interface NamedSkeleton extends Omit<Measures, "roots"> {
  readonly id: bigint;
  readonly name: string;
}

export function skeletonProperties(skeletons: readonly NamedSkeleton[]): PropertiesInfo {
  const columns = [
    { name: "name", kind: "text", values: skeletons.map(({ name }) => name) },
    { name: "nodes", kind: "number", values: skeletons.map(({ nodes }) => nodes) },
    { name: "cable_length", kind: "number", values: skeletons.map(({ cable }) => cable) },
  ] as const;
  const ids = BigUint64Array.from(skeletons, ({ id }) => id);
  const columnDescriptions = new Map([["cable_length", "In the units of the SWC file"]]);
  return encodeSegmentProperties({ ids, columns }, { label: "name", columnDescriptions }).info;
}
