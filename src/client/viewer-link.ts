// A Neuroglancer link to all that a version holds. See docs/live-layer.md.
import { InvalidInputError } from "../errors.js";
import { inNanometres } from "../formats/arrays/placement.js";
import {
  boxAt,
  originOfBlock,
  pointOf,
  sizeOf,
  unionOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../formats/geometry.js";
import { decodeSparseVolume, RUN, type Runs } from "../formats/labels/runs.js";
import type { VolumeInfo } from "./answers.js";
import type { Client } from "./client.js";
import { extentsIn } from "./instance.js";
import type { LabelmapClient } from "./labelmap.js";
import type { VersionClient } from "./version.js";

const COLOUR_SHADER = `void main() {
  emitRGBA(vec4(${[0, 1, 2, 3].map((channel) => `toNormalized(getDataValue(${channel}))`).join(", ")}));
}
`;

/** How each data type is shown. Layers come in this order, and later ones are drawn on top. */
const LAYERS = new Map<string, { readonly type: string; readonly shader?: string }>([
  ["uint8blk", { type: "image" }],
  ["uint16blk", { type: "image" }],
  ["rgba8blk", { type: "image", shader: COLOUR_SHADER }],
  ["labelmap", { type: "segmentation" }],
  ["labelarray", { type: "segmentation" }],
]);

export interface LinkRequest {
  /** Where the viewer finds the server. */
  readonly server: URL;
  readonly version: string;
  readonly segments: readonly bigint[];
}

interface Layer {
  readonly info: VolumeInfo;
  readonly segments: readonly bigint[];
}

/** What the viewer looks at, in the voxels of one layer. */
interface Focus {
  readonly info: VolumeInfo;
  readonly box: Box;
  readonly point: Point;
}

/** A committed version or a moment is pinned to a mutation, and a branch whose tip is open is followed. */
async function nameInLink(version: VersionClient, given: string, mutationId: number): Promise<string> {
  if (given.includes("@") || (await version.isCommitted())) return `${version.uuid.split("@")[0]}@${mutationId}`;
  const branch = /:(.+)$/.exec(given)?.[1];
  return branch ? `${version.uuid}:${encodeURIComponent(branch)}` : version.uuid;
}

/** A labelmap without indices cannot tell which it has, and is given all. */
async function segmentsIn(
  version: VersionClient,
  { Base, Extended }: VolumeInfo,
  wanted: readonly bigint[],
): Promise<readonly bigint[]> {
  if (wanted.length === 0 || LAYERS.get(Base.TypeName)?.type !== "segmentation") return [];
  if (!Extended.IndexedLabels) return wanted;
  const sizes = await version.labelmap(Base.Name).sizes(wanted);
  return wanted.filter((_, at) => sizes[at] > 0);
}

function middleOf({ min, max }: Box): Point {
  return pointOf((axis) => Math.floor((min[axis] + max[axis] + 1) / 2));
}

function boxesOf(runs: Runs): Box[] {
  return Array.from({ length: runs.length / RUN }, (_, run) => {
    const [x, y, z, length] = runs.subarray(RUN * run);
    return boxAt([x, y, z], [length, 1, 1]);
  });
}

/** Of the middles of some runs. */
function nearestTo(target: Point, runs: readonly Box[]): Point {
  const distance = (point: Point): number => Math.hypot(...point.map((value, axis) => value - target[axis]));
  return runs.map(middleOf).reduce((best, point) => (distance(point) < distance(best) ? point : best));
}

/** The middle of a neuron's box is rarely in the neuron, so the point is a voxel of the first segment near there. */
async function focusOn(labelmap: LabelmapClient, { info, segments }: Layer): Promise<Focus> {
  const { BlockSize } = info.Extended;
  const blocks = boxesOf(decodeSparseVolume(await labelmap.coarseShape(segments[0])));
  let around = blocks.reduce(unionOf);
  for (const other of segments.slice(1))
    around = boxesOf(decodeSparseVolume(await labelmap.coarseShape(other))).reduce(unionOf, around);
  const [box, block] = [voxelsOfBlocks(around, BlockSize), nearestTo(middleOf(around), blocks)];
  const near = boxAt(originOfBlock(block, BlockSize), BlockSize);
  // Indices can be loaded before their blocks.
  const runs = boxesOf(decodeSparseVolume(await labelmap.shape(segments[0], near)));
  return { info, box, point: nearestTo(middleOf(box), runs.length > 0 ? runs : [near]) };
}

async function focusOf(version: VersionClient, layers: readonly Layer[]): Promise<Focus | undefined> {
  const chosen = layers.find(({ info, segments }) => segments.length > 0 && info.Extended.IndexedLabels);
  if (chosen) return focusOn(version.labelmap(chosen.info.Base.Name), chosen);
  const info = layers.findLast((layer) => extentsIn(layer.info))?.info;
  const box = info && extentsIn(info);
  return box && { info, box, point: middleOf(box) };
}

function viewOf({ info: { Extended }, box, point }: Focus): object {
  const nanometres = inNanometres(Extended.VoxelSize, Extended.VoxelUnits);
  const metres = nanometres.map((side) => Number((side * 1e-9).toPrecision(12)));
  const diagonal = Math.hypot(...sizeOf(box).map((side, axis) => side * nanometres[axis]));
  return {
    dimensions: { x: [metres[0], "m"], y: [metres[1], "m"], z: [metres[2], "m"] },
    position: point.map((voxel) => voxel + 0.5),
    crossSectionScale: 1,
    // The height of the 3D view, in the smallest side of a voxel.
    projectionScale: Math.ceil((1.5 * diagonal) / Math.min(...nanometres)),
  };
}

/** Neuroglancer's JSON state. */
export async function viewerState(client: Client, { server, version: given, segments }: LinkRequest): Promise<object> {
  const version = await client.version(given);
  const { Alias, DataInstances, MutationID } = await version.repo.info();
  const layers: Layer[] = [];
  for (const type of LAYERS.keys())
    for (const { Base } of Object.values(DataInstances).filter(({ Base }) => Base.TypeName === type)) {
      const info = await version.volume(Base.Name).info();
      layers.push({ info, segments: await segmentsIn(version, info, segments) });
    }
  if (layers.length === 0) throw new InvalidInputError("this repo has no labelmap and no image to show");
  const found = new Set(layers.flatMap((layer) => layer.segments));
  const missing = segments.filter((segment) => !found.has(segment));
  if (missing.length > 0)
    throw new InvalidInputError(`no labelmap of this version has the body ${missing.join(" or ")}`);

  const folder = `${server.origin}${server.pathname.replace(/\/$/, "")}/precomputed/${await nameInLink(version, given, MutationID)}`;
  const focus = await focusOf(version, layers);
  const { Base: listed } = focus?.info ?? layers[layers.length - 1].info;
  return {
    title: Alias || undefined,
    ...(focus && viewOf(focus)),
    layers: layers.map(({ info: { Base }, segments }) => ({
      ...LAYERS.get(Base.TypeName),
      name: Base.Name,
      source: `precomputed://${folder}/${encodeURIComponent(Base.Name)}`,
      ...(LAYERS.get(Base.TypeName)?.type === "segmentation" && { tab: "segments", segments: segments.map(String) }),
    })),
    showSlices: false,
    selectedLayer: { layer: listed.Name, visible: true },
    layout: "4panel",
  };
}

/** Every character that a shell, a chat or a mail program might take for the end of a link is escaped. */
export function viewerLink(viewer: URL, state: object): string {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  const text = encodeURIComponent(JSON.stringify(state)).replaceAll(/[!'()*]/g, escape);
  return `${viewer.href.split("#")[0]}#!${text}`;
}
