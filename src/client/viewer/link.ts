// A Neuroglancer link to all that a version holds. See docs/live-layer.md.
import { InvalidInputError } from "../../errors.js";
import type { Point } from "../../formats/geometry.js";
import { accessOf } from "../access.js";
import type { RepoInfo } from "../answers.js";
import type { Client } from "../client.js";
import type { VersionClient } from "../version.js";
import { annotationLayer } from "./annotations.js";
import type { Focus, Layer, LayerMaker } from "./layer.js";
import { skeletonLayer } from "./skeletons.js";
import { streamlineLayer } from "./streamlines.js";
import { imageLayer, labelLayer } from "./volumes.js";

/** By data type. Layers come in this order, and later ones are drawn on top. */
const LAYERS: Readonly<Record<string, LayerMaker>> = {
  uint8blk: imageLayer,
  uint16blk: imageLayer,
  rgba8blk: imageLayer,
  labelmap: labelLayer,
  labelarray: labelLayer,
  skeletons: skeletonLayer,
  streamlines: streamlineLayer,
  annotation: annotationLayer,
};
const VOLUMES: readonly LayerMaker[] = [imageLayer, labelLayer];
/** About the height of a panel, in pixels. */
const PANEL = 400;

export interface LinkRequest {
  /** Where the viewer finds the server. */
  readonly server: URL;
  readonly version: string;
  readonly segments: readonly bigint[];
  /** For a client that has a token, how long the link is to work, such as `7d`. */
  readonly expires?: string;
}

/** Neuroglancer's JSON state. */
export interface ViewerState extends Readonly<Record<string, unknown>> {
  readonly layers: readonly { readonly name: string; readonly source: string }[];
}

interface Shown extends Layer {
  readonly name: string;
  readonly isVolume: boolean;
}

/** A committed version or a moment is pinned to a mutation, and a branch whose tip is open is followed. */
async function nameInLink(version: VersionClient, given: string, mutationId: number): Promise<string> {
  if (given.includes("@") || (await version.isCommitted())) return `${version.uuid.split("@")[0]}@${mutationId}`;
  const branch = /:(.+)$/.exec(given)?.[1];
  return branch ? `${version.uuid}:${encodeURIComponent(branch)}` : version.uuid;
}

/** The view is that of a layer with chosen segments, or else of the top volume, or else of any layer. */
async function viewOf(layers: readonly Shown[]): Promise<{ layer: Shown; view?: object }> {
  const chosen = layers.filter(({ segments }) => segments?.length);
  for (const layer of new Set([...chosen, ...layers.filter(({ isVolume }) => isVolume).reverse(), ...layers])) {
    const focus = await layer.focus();
    if (focus) return { layer, view: viewAt(focus, layer.isVolume) };
  }
  return { layer: layers[layers.length - 1] };
}

export function dimensionsOf(nanometres: Point): object {
  const [x, y, z] = nanometres.map((side) => [Number((side * 1e-9).toPrecision(12)), "m"]);
  return { x, y, z };
}

function viewAt({ nanometres, size, position }: Focus, hasVoxels: boolean): object {
  // In the smallest side of a voxel, as both scales are.
  const diagonal = Math.hypot(...size.map((side, axis) => side * nanometres[axis])) / Math.min(...nanometres) || 1;
  return {
    dimensions: dimensionsOf(nanometres),
    position,
    crossSectionScale: hasVoxels ? 1 : diagonal / PANEL,
    projectionScale: Math.ceil(1.5 * diagonal),
  };
}

async function layersOf(
  version: VersionClient,
  { DataInstances }: RepoInfo,
  wanted: readonly bigint[],
): Promise<Shown[]> {
  const bases = Object.values(DataInstances).map(({ Base }) => Base);
  const layers: Shown[] = [];
  for (const [type, make] of Object.entries(LAYERS))
    for (const base of bases.filter(({ TypeName }) => TypeName === type)) {
      const layer = await make({ version, base, bases, wanted });
      if (layer) layers.push({ ...layer, name: base.Name, isVolume: VOLUMES.includes(make) });
    }
  if (layers.length === 0) throw new InvalidInputError("this repo has nothing that Neuroglancer can show");
  const found = new Set(layers.flatMap(({ segments }) => segments ?? []));
  const missing = wanted.filter((segment) => !found.has(segment));
  if (missing.length === 0) return layers;
  throw new InvalidInputError(`no layer of this version has the body ${missing.join(" or ")}`);
}

export async function viewerState(
  client: Client,
  { server, version: given, segments, expires }: LinkRequest,
): Promise<ViewerState> {
  const version = await client.version(given);
  const repo = await version.repo.info();
  const layers = await layersOf(version, repo, segments);
  const path = `/precomputed/${await nameInLink(version, given, repo.MutationID)}`;
  // Neuroglancer sends no token, so the path has to carry its own.
  const isPrivate = (await accessOf(client).self()).Bearer !== undefined;
  const folder =
    server.origin +
    server.pathname.replace(/\/$/, "") +
    (isPrivate ? (await accessOf(client).link(path, expires)).Path : path);
  const { layer, view } = await viewOf(layers);
  return {
    title: repo.Alias || undefined,
    ...view,
    layers: layers.map(({ name, state }) => ({
      ...state,
      name,
      source: `precomputed://${folder}/${encodeURIComponent(name)}`,
    })),
    showSlices: false,
    selectedLayer: { layer: layer.name, visible: true },
    layout: layers.some(({ isVolume }) => isVolume) ? "4panel" : "3d",
  };
}

/** Every character that a shell, a chat or a mail program might take for the end of a link is escaped. */
export function viewerLink(viewer: URL, state: object): string {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  const text = encodeURIComponent(JSON.stringify(state)).replaceAll(/[!'()*]/g, escape);
  return `${viewer.href.split("#")[0]}#!${text}`;
}
