import { InvalidInputError } from "../../errors.js";
import { along, axesOf, productOf, refuseLargeChunk, spatial, type Axes } from "../../formats/arrays/axes.js";
import { axisNamesIn, placementIn, type Placement } from "../../formats/arrays/placement.js";
import { boxAt } from "../../formats/geometry.js";
import { chunkOf, type ZarrArray } from "../../formats/zarr/array.js";
import { axisNamesOf, omeAttributesIn, placementOf, type Multiscale } from "../../formats/zarr/multiscales.js";
import { readingFile } from "../failures.js";
import { openFolder, openParent } from "../folders/open.js";
import { withoutEndings } from "../stored-file.js";
import { ZarrArrayReader } from "../zarr/array-reader.js";
import { childOf, onlyVolumeIn, readNode, type ZarrNode } from "../zarr/nodes.js";
import type { VolumeFormat, VolumeKind } from "./source.js";

interface Level extends Placement {
  readonly address: string;
  readonly array: ZarrArray;
  readonly axes: Axes;
}

export interface ZarrDetails {
  readonly levels: readonly Level[];
  readonly kind?: VolumeKind;
}

export const format: VolumeFormat<ZarrDetails> = {
  async find(address, finding, wanted) {
    let top = await readNode(await openFolder(address));
    if (!top) throw new InvalidInputError(`${JSON.stringify(address)} has no zarr.json, .zarray or .zgroup`);
    if (wanted.kind === "labels" && top.multiscale && !holdsLabels(top)) {
      const labels = await unlessRefused(childOf(top, "labels"));
      if (labels) finding.warn(`the labels are taken from ${JSON.stringify(labels.folder.address)}, not the image`);
      top = labels ?? top;
    }
    const volume = await onlyVolumeIn(top);
    const group = volume.array ? await groupOf(volume) : volume;
    const nodes = volume.array ? [volume] : await arraysOf(volume, (message) => finding.warn(message));
    const levels = await Promise.all(nodes.map((node) => levelOf(node, group)));
    const stamps = await Promise.all([volume, nodes[0]].map(({ folder, marker }) => folder.status(marker)));
    return {
      details: { levels, kind: group && holdsLabels(group) ? "labels" : undefined },
      name: await nameOf(volume.folder.address),
      identity: `${volume.folder.address} ${stamps.map((status) => status?.stamp).join(" ")}`,
      scales: levels.length,
    };
  },

  async open({ details: { levels, kind }, scale }) {
    const { address, array, axes, origin, voxelSize } = levels[scale];
    const [size, chunk] = [along(axes, array.shape, 1), chunkOf(array.file)];
    const box = boxAt(origin, spatial(size));
    const reader = new ZarrArrayReader(await openFolder(address), array, axes, box);
    const grain = spatial(along(axes, chunk.shape, 1));
    return { type: chunk.type, channels: size[3], box, voxelSize, kind, grain, paint: (part) => reader.paint(part) };
  },
};

function holdsLabels({ attributes, folder }: ZarrNode): boolean {
  return "image-label" in omeAttributesIn(attributes) || /\.zarr\/(.*\/)?labels\/[^/]+\/?$/.test(folder.address);
}

/** For what lies beside the volume, and may be out of reach or of another format. */
function unlessRefused(reading: Promise<ZarrNode | undefined>): Promise<ZarrNode | undefined> {
  return reading.catch((error: unknown) => {
    if (error instanceof InvalidInputError) return undefined;
    throw error;
  });
}

function levelIn({ folder, multiscale }: ZarrNode, array: ZarrNode): number {
  const bare = (address: string): string => address.replace(/\/$/, "");
  return (
    multiscale?.datasets.findIndex(({ path }) => bare(folder.addressOf(path)) === bare(array.folder.address)) ?? -1
  );
}

/** The multiscale image of which an array is one level. */
async function groupOf(array: ZarrNode): Promise<ZarrNode | undefined> {
  const parent = await unlessRefused(openParent(array.folder.address).then(({ folder }) => readNode(folder)));
  return parent && levelIn(parent, array) >= 0 ? parent : undefined;
}

/** People often copy only the levels that they need. */
async function arraysOf(group: ZarrNode, warn: (message: string) => void): Promise<ZarrNode[]> {
  const arrays: ZarrNode[] = [];
  for (const { path } of (group.multiscale as Multiscale).datasets) {
    const node = await childOf(group, path);
    const absence = `${JSON.stringify(group.folder.address)} lists the array ${JSON.stringify(path)}, which is not there`;
    if (!node?.array && arrays.length === 0) throw new InvalidInputError(absence);
    if (!node?.array) return (warn(absence), arrays);
    arrays.push(node);
  }
  return arrays;
}

async function levelOf(node: ZarrNode, group: ZarrNode | undefined): Promise<Level> {
  const [array, { address }, multiscale] = [
    await (node.array as () => Promise<ZarrArray>)(),
    node.folder,
    group?.multiscale,
  ];
  return readingFile(address, () => {
    const [rank, { type, shape }] = [array.shape.length, chunkOf(array.file)];
    const names = (multiscale && axisNamesOf(multiscale, rank)) ?? array.names ?? axisNamesIn(node.attributes, rank);
    const axes = axesOf(array.shape, names);
    const grain = spatial(along(axes, shape, 1));
    const channels = Math.max(along(axes, array.shape, 1)[3], productOf(shape) / productOf(grain));
    refuseLargeChunk({ type, channels }, grain);
    const placement = group && multiscale && placementOf(multiscale, levelIn(group, node), axes);
    return { address, array, axes, ...(placement ?? placementIn(node.attributes, axes, rank)) };
  });
}

/** Names such as `0` and `s0` say nothing, so the folder above gives one. */
async function nameOf(address: string): Promise<string> {
  const { folder, name } = await openParent(address);
  return /^s?\d+$/.test(name) ? nameOf(folder.address) : withoutEndings(name) || "volume";
}
