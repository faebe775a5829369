// Elements by box, region, block, tag and body. Each comes as batches of stored rows, and a batch may be empty.
import { slicesOf } from "../../collections.js";
import {
  blockContaining,
  blocksTouching,
  samePoint,
  unionOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { readUint64, uint64 } from "../../versions/keys.js";
import type { View, VisibleEntry } from "../../versions/log/view.js";
import type { Region } from "../roi/region.js";
import { requireComplete } from "./builds.js";
import { decodeElement, elementJson, encodeElement, jsonWithoutRels, type Element } from "./element.js";
import { CELL, cellKey, ELEMENTS, IndexKeys, placeIn, placeOf, POSTED_LABELS, taggedWith, type Place } from "./keys.js";
import { blockSizeOf } from "./labels.js";
import { rowsInBox, voxelIn } from "./space.js";
import { SupervoxelPoints } from "./supervoxel-points.js";

export type Rows = AsyncIterable<Buffer[]>;

export const ELEMENTS_AT_ONCE = 1000;

export async function* elementsInBox({ view }: InstanceVersion, box: Box): Rows {
  for await (const batch of rowsInBox(view, ELEMENTS, box)) yield batch.map(({ value }) => value);
}

export async function* elementsInRegion({ view }: InstanceVersion, region: Region): Rows {
  const layers = new Map<number, Box>();
  for (const span of region.spans()) layers.set(span.min[2], unionOf(layers.get(span.min[2]) ?? span, span));
  for (const layer of layers.values())
    for await (const batch of rowsInBox(view, ELEMENTS, voxelsOfBlocks(layer, region.blockSize)))
      yield batch.filter((entry) => region.hasVoxel(voxelIn(entry))).map(({ value }) => value);
}

export interface ElementBlock {
  readonly coord: Point;
  readonly rows: Buffer[];
}

/** The blocks that hold elements: those that the box touches, or all. */
export async function* elementBlocks(at: InstanceVersion, box?: Box): AsyncGenerator<ElementBlock[]> {
  const blockSize = blockSizeOf(at.snapshot.state, at.instance);
  const batches: AsyncIterable<VisibleEntry[]> = box
    ? rowsInBox(at.view, ELEMENTS, voxelsOfBlocks(blocksTouching(box, blockSize), blockSize))
    : at.view.scan(withPrefix(ELEMENTS));
  // Rows come cell by cell, so a block is whole once they have passed the cell of its last voxel.
  const open = new Map<Key, ElementBlock & { lastCell: Key }>();
  const close = (passed?: Key): ElementBlock[] => {
    const whole = [...open].filter(([, { lastCell }]) => passed === undefined || lastCell < passed);
    for (const [key] of whole) open.delete(key);
    return whole.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, block]) => block);
  };
  for await (const batch of batches) {
    let block: ElementBlock | undefined;
    for (const entry of batch) {
      const coord = blockContaining(voxelIn(entry), blockSize);
      if (!block || !samePoint(block.coord, coord)) {
        const lastCell = cellKey(blockContaining(voxelsOfBlocks({ min: coord, max: coord }, blockSize).max, CELL));
        const opened = open.get(cellKey(coord)) ?? { coord, rows: [], lastCell };
        open.set(cellKey(coord), (block = opened));
      }
      block.rows.push(entry.value);
    }
    if (batch.length > 0) yield close(cellKey(blockContaining(voxelIn(batch[batch.length - 1]), CELL)));
  }
  yield close();
}

export async function elementsAt(view: View, places: readonly Place[]): Promise<Buffer[]> {
  return (await view.getMany(places.map((place) => ELEMENTS + place))).filter((row) => row !== undefined);
}

export async function* elementsTagged({ view }: InstanceVersion, tag: string): Rows {
  for await (const batch of view.scan(withPrefix(taggedWith(tag)))) {
    const rows = await elementsAt(
      view,
      batch.map(({ key }) => placeIn(key)),
    );
    // An administrator may have tagged an element in an ancestor after this version replaced it.
    yield rows.filter((row) => decodeElement(row).Tags?.includes(tag));
  }
}

export function elementsOfBody(at: InstanceVersion, body: bigint): Rows {
  return at.instance.syncs.length > 0 ? indexedUnder(at, body) : postedFor(at, body);
}

async function* indexedUnder({ view, instance }: InstanceVersion, body: bigint): Rows {
  const keys = new IndexKeys((await requireComplete(view, instance)).id);
  const waiting: Place[] = [];
  for await (const batch of view.scan(withPrefix(keys.supervoxelsOf(body)))) {
    const supervoxels = batch.map(({ key }) => readUint64(key, key.length - 8));
    for (const held of await SupervoxelPoints.read(view, keys, supervoxels))
      for await (const sites of held.sites(view))
        if (waiting.push(...sites.map(({ place }) => place)) >= ELEMENTS_AT_ONCE)
          yield elementsAt(view, waiting.splice(0));
  }
  yield elementsAt(view, waiting);
}

/** What POST labels gave, with the relationships of the elements that are stored at those places. */
async function* postedFor({ view, repo }: InstanceVersion, body: bigint): Rows {
  const row = await view.get(POSTED_LABELS + uint64(body));
  if (!row) return;
  const [list] = await repo.packs.read([row], () => `the list of label ${body}`);
  for (const some of slicesOf(JSON.parse(list.toString()) as Element[], ELEMENTS_AT_ONCE)) {
    const stored = await view.getMany(some.map(({ Pos }) => ELEMENTS + placeOf(Pos)));
    yield some.map((element, index) =>
      encodeElement({ ...element, Rels: stored[index] ? decodeElement(stored[index]).Rels : null }),
    );
  }
}

/** How much to say of relationships. `verbose` adds each partner's kind, tags and properties. */
export type Detail = "none" | "positions" | "verbose";

/** Each element as JSON. */
export async function* describeElements(
  { view }: InstanceVersion,
  batches: Rows,
  detail: Detail,
): AsyncGenerator<string[]> {
  for await (const rows of batches)
    yield detail === "verbose"
      ? withPartners(view, rows.map(decodeElement))
      : rows.map(detail === "none" ? jsonWithoutRels : elementJson);
}

async function withPartners(view: View, elements: readonly Element[]): Promise<string[]> {
  const partners = await view.getMany(
    elements.flatMap(({ Rels }) => (Rels ?? []).map(({ To }) => ELEMENTS + placeOf(To))),
  );
  let next = 0;
  return elements.map((element) =>
    JSON.stringify({
      ...element,
      Rels: (element.Rels ?? []).map((rel) => ({ ...rel, ...summaryOf(partners[next++]) })),
    }),
  );
}

/** What is empty or unknown is left out. */
function summaryOf(partner: Buffer | undefined): Partial<Element> {
  if (!partner) return {};
  const { Kind, Tags, Prop } = decodeElement(partner);
  return {
    ...(Kind !== "Unknown" && { Kind }),
    ...(Tags && Tags.length > 0 && { Tags }),
    ...(Prop && Object.keys(Prop).length > 0 && { Prop }),
  };
}
