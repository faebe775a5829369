// Each write is one commit, with the tags, the index by body and the counts that derive from it.
import { InvalidInputError, quote, refusingAt } from "../../errors.js";
import {
  blockContaining,
  boundsOf,
  pointAt,
  pointOf,
  samePoint,
  volumeOf,
  type Point,
} from "../../formats/geometry.js";
import { decodeText, parseJson } from "../../formats/json.js";
import { parseUint64 } from "../../formats/labels/label.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { uint64 } from "../../versions/keys.js";
import { Transaction } from "../../versions/log/draft.js";
import type { Fields } from "../../versions/log/records.js";
import { Ancestry } from "../../versions/log/revisions.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { putPayload } from "../../versions/payloads.js";
import type { Workers } from "../../voxels/workers.js";
import { prepareBlob } from "../blobs.js";
import { growExtents } from "../grid/extents.js";
import { parseIntegers } from "../options.js";
import { stateOf } from "../syncs.js";
import { BodyIndex } from "./body-index.js";
import { commitAtPlaces, commitSynced } from "./commits.js";
import { appearanceOf, drawnKeyOf, encodeAppearance } from "./drawn.js";
import {
  decodeElement,
  encodeElement,
  KINDS,
  objectOf,
  parseElements,
  withoutNulls,
  type Element,
  type Relationship,
} from "./element.js";
import { farKeyOf } from "./ids.js";
import { CELL, ELEMENTS, placeIn, placeOf, POSTED_LABELS, taggedWith, voxelOf, type Place } from "./keys.js";
import { blockSizeOf } from "./labels.js";
import { rowsInBlocks } from "./space.js";

export interface Writer {
  readonly at: InstanceVersion;
  readonly workers: Workers;
  /** Whether the user has asked that no message be published. The log has its record all the same. */
  readonly quiet: boolean;
}

/** Undefined deletes. */
type Changes = Map<Place, Element | undefined>;

const NOTHING = Buffer.alloc(0);

/**
 * Writes an element, and its rows for viewers and tags. `replaced` are the rows that it takes the place of, and there are
 * none at all if no version has ever had an element there.
 */
export function putElement(
  tx: Transaction,
  place: Place,
  element: Element | undefined,
  replaced: readonly (Buffer | undefined)[],
): void {
  const put = (key: Key, row: Buffer | undefined): void =>
    row && replaced.length === 0 ? tx.putFirst(key, row) : tx.put(key, row);
  const position = element?.Pos ?? voxelOf(place);
  tx.put(ELEMENTS + place, element && encodeElement(element));
  put(drawnKeyOf(position), element && encodeAppearance(appearanceOf(element)));
  const farKey = farKeyOf(position);
  if (farKey) put(farKey, element && NOTHING);
  const tags = new Set(element?.Tags);
  for (const row of replaced)
    for (const tag of (row && decodeElement(row).Tags) ?? [])
      if (!tags.has(tag)) tx.put(taggedWith(tag) + place, undefined);
  for (const tag of tags) put(taggedWith(tag) + place, NOTHING);
}

async function applyChanges(
  { at }: Writer,
  tx: Transaction,
  changes: Changes,
  supervoxels?: ReadonlyMap<Place, bigint>,
): Promise<void> {
  const entries = [...changes];
  const keys = entries.map(([place]) => ELEMENTS + place);
  const wasUsed = await tx.everWritten(keys);
  const replaced = await tx.getMany(keys.filter((_, index) => wasUsed[index]));
  let next = 0;
  entries.forEach(([place, element], index) =>
    putElement(tx, place, element, wasUsed[index] ? [replaced[next++]] : []),
  );
  const positions = entries.flatMap(([, element]) => (element ? [element.Pos] : []));
  // All versions share the extents, which only grow. So they never conflict, and hold whatever a version inherits.
  if (positions.length > 0)
    await growExtents(new Transaction(tx.draft, tx.instanceId, Ancestry.SHARED, tx.author), boundsOf(positions));
  const index = await BodyIndex.open(tx, at.instanceIn(stateOf(tx)));
  const placements = entries.map(
    ([place, element]) =>
      [place, element && { supervoxel: supervoxels?.get(place) ?? 0n, kind: KINDS.indexOf(element.Kind) }] as const,
  );
  await index?.place(new Map(placements), { written: true });
}

function log({ quiet }: Writer, tx: Transaction, action: string, fields: Fields): void {
  tx.log(action, quiet ? { ...fields, KafkaLog: "off" } : fields);
}

/** Of several elements at one place, the last stands. `emptied` gives places to clear, unless an element goes there. */
function post(
  writer: Writer,
  action: string,
  body: Uint8Array,
  elements: readonly Element[],
  emptied?: (tx: Transaction) => Promise<Place[]>,
): Promise<void> {
  const { at, workers, quiet } = writer;
  const posted = new Map(elements.map((element) => [placeOf(element.Pos), element]));
  return withPacks(at.repo, async (packs) => {
    const blob = quiet ? undefined : await prepareBlob(workers, packs, body);
    await commitAtPlaces(at, workers, [...posted.keys()], async (tx, supervoxels) => {
      const cleared = ((await emptied?.(tx)) ?? []).map((place) => [place, undefined] as const);
      await applyChanges(writer, tx, new Map([...cleared, ...posted]), supervoxels);
      await blob?.addTo(tx);
      log(writer, tx, action, blob ? { DataRef: blob.reference } : {});
    });
  });
}

/** Takes a JSON list of elements. */
export function postElements(writer: Writer, body: Uint8Array): Promise<void> {
  return post(writer, "element-post", body, parseElements(parseJson(decodeText(body))).map(withoutNulls));
}

/** Takes a JSON object of blocks, each with all the elements that it is to hold. */
export function postBlocks(writer: Writer, body: Uint8Array): Promise<void> {
  const { at } = writer;
  const blockSize = blockSizeOf(at.snapshot.state, at.instance);
  const sent = Object.entries(objectOf(parseJson(decodeText(body)), "the JSON body"));
  const cellsInBlock = volumeOf(pointOf((axis) => Math.ceil(blockSize[axis] / CELL[axis])));
  refuseAbove(Math.floor(LIMITS.blocksInRequest / cellsInBlock), sent.length, "blocks in one request");
  const blocks = sent.map(([name, items]) =>
    refusingAt(`block ${quote(name)}`, () => parseBlock(name, items, blockSize)),
  );
  const [coords, elements] = [blocks.map(({ coord }) => coord), blocks.flatMap((block) => block.elements)];
  refuseAbove(LIMITS.elementsInWrite, elements.length, "elements in one request");
  return post(writer, "blocks-post", body, elements, async (tx) =>
    (await rowsInBlocks(tx, ELEMENTS, coords, blockSize)).map(({ key }) => placeIn(key)),
  );
}

function parseBlock(name: string, items: unknown, blockSize: Point): { coord: Point; elements: Element[] } {
  const [coord, elements] = [pointAt(parseIntegers(name, "its name", 3, ","), 0), parseElements(items)];
  const stray = elements.find(({ Pos }) => !samePoint(blockContaining(Pos, blockSize), coord));
  if (stray)
    throw new InvalidInputError(
      `the element at ${stray.Pos.join()} lies outside it; blocks have ${blockSize.join()} voxels`,
    );
  return { coord, elements };
}

export function deleteElement(writer: Writer, point: Point): Promise<void> {
  return commitSynced(writer.at, async (tx) => {
    await relink(writer, tx, await existing(tx, point, "delete"), undefined);
    await applyChanges(writer, tx, new Map([[placeOf(point), undefined]]));
    log(writer, tx, "element-delete", { Point: point });
  });
}

export function moveElement(writer: Writer, from: Point, to: Point): Promise<void> {
  return commitAtPlaces(writer.at, writer.workers, [placeOf(to)], async (tx, supervoxels) => {
    const element = await existing(tx, from, "move");
    if (!samePoint(from, to) && (await tx.get(ELEMENTS + placeOf(to))))
      throw new InvalidInputError(
        `cannot move the element at ${from.join()} to ${to.join()}: another is there; delete that first`,
      );
    await relink(writer, tx, element, to);
    const changes: Changes = new Map([[placeOf(from), undefined]]);
    changes.set(placeOf(to), { ...element, Pos: to, Rels: element.Rels && redirected(element.Rels, from, to) });
    await applyChanges(writer, tx, changes, supervoxels);
    log(writer, tx, "element-move", { From: from, To: to });
  });
}

async function existing(tx: Transaction, point: Point, action: string): Promise<Element> {
  const row = await tx.get(ELEMENTS + placeOf(point));
  if (!row) throw new InvalidInputError(`cannot ${action} the element at ${point.join()}: there is none`);
  return decodeElement(row);
}

function redirected(rels: readonly Relationship[], from: Point, to: Point | undefined): Relationship[] {
  return rels.flatMap((rel) => (!samePoint(rel.To, from) ? [rel] : to ? [{ ...rel, To: to }] : []));
}

/** Points relationships to the element elsewhere, or drops them. As in DVID, they are sought in its own and its partners' blocks. */
async function relink({ at }: Writer, tx: Transaction, { Pos, Rels }: Element, to: Point | undefined): Promise<void> {
  const blockSize = blockSizeOf(stateOf(tx), at.instanceIn(stateOf(tx)));
  const blocks = [Pos, ...(Rels ?? []).map(({ To }) => To)].map((point) => blockContaining(point, blockSize));
  const mention = Buffer.from(`"To":${JSON.stringify(Pos)}`);
  for (const { key, value } of await rowsInBlocks(tx, ELEMENTS, blocks, blockSize)) {
    if (!value.includes(mention)) continue;
    const partner = decodeElement(value);
    putElement(tx, placeIn(key), { ...partner, Rels: redirected(partner.Rels ?? [], Pos, to) }, [value]);
  }
}

/**
 * Takes a JSON object of labels, each with a list of elements or the JSON text of one. An instance that is not synced
 * answers GET label with them. One that is knows each element's body, so it has no use for them.
 */
export async function postLabels({ at }: Writer, body: Uint8Array): Promise<void> {
  const sent = Object.entries(objectOf(parseJson(decodeText(body)), "the JSON body"));
  refuseAbove(LIMITS.keysInWrite, sent.length, "labels in one request");
  const lists = sent.map(([name, items]) => ({
    label: parseUint64(name, "each name in the JSON body"),
    elements: refusingAt(`label ${name}`, () => parseElements(typeof items === "string" ? parseJson(items) : items)),
  }));
  if (at.instance.syncs.length > 0 || lists.length === 0) return;
  await withPacks(at.repo, async (packs) => {
    const rows = await packs.store(lists.map(({ elements }) => Buffer.from(JSON.stringify(elements))));
    await at.commit((tx) => {
      lists.forEach(({ label }, index) => putPayload(tx, POSTED_LABELS + uint64(label), rows[index]));
      tx.log("labels-post", { Labels: lists.length });
    });
  });
}
