// An annotation, and the labelsz that counts it. DVID keeps no records of them, so each version's elements are compared.
import { boxParts } from "../../../client/instance.js";
import { groupBy } from "../../../collections.js";
import { InvalidInputError } from "../../../errors.js";
import { blockContaining, pointAt, voxelsOfBlocks, type Point } from "../../../formats/geometry.js";
import { splitJsonItems } from "../../../formats/json-items.js";
import { canonicalJson, isJsonObject, parseJson } from "../../../formats/json.js";
import { sampleOf, type Check, type Comparison, type Info } from "../comparison.js";
import type { Listing } from "../listings.js";
import { pairUp, type Entry } from "../pairing.js";
import { SkippedError, unlessRefused, type Side } from "../peer.js";
import type { Copier, Step } from "../step.js";

const MOST_IN_BATCH = 1000;
const SAMPLE = { bytes: 2 ** 20, blocks: 32 };
const DEFAULT_BLOCK: Point = [64, 64, 64];

/** The target's. The source's differs if its sync could not be copied. */
async function blockSizeOf({ target }: Comparison): Promise<Point> {
  const leader = (await target.json<Info>("info")).Base.Syncs?.at(0);
  const labels = leader === undefined ? undefined : await target.at(target.uuid, leader).json<Info>("info");
  return labels?.Extended?.BlockSize ?? DEFAULT_BLOCK;
}

/** Takes `"x,y,z":[...]`, and gives its elements by the block that they lie in, which on a DVID need not be that one. */
function entriesOf(item: string, blockSize: Point): Entry[] {
  const elements = (Object.values(parseJson(`{${item}}`) as object) as unknown[])
    .flat()
    .filter((element) => element !== null);
  const blockOf = (element: unknown): string => {
    if (isJsonObject(element) && Array.isArray(element.Pos))
      return blockContaining(pointAt(element.Pos as number[], 0), blockSize).join();
    throw new InvalidInputError("it is not blocks of elements");
  };
  return Array.from(groupBy(elements, blockOf), ([block, own]) => [
    block,
    own.map((element) => canonicalJson(element)).join("\t"),
  ]);
}

async function* blocksIn(
  side: Side,
  items: AsyncIterable<string> | Iterable<string>,
  blockSize: Point,
): AsyncGenerator<Entry> {
  for await (const item of items) yield* await side.server.decoding(() => entriesOf(item, blockSize));
}

/** A block's elements as a JSON list that is the same in any order. Of several at one position, the last stands. */
function listOf(elements: string | undefined): string {
  const byPosition = new Map(elements?.split("\t").map((element) => [/"Pos":\[.*?\]/.exec(element)?.[0], element]));
  return `[${[...byPosition.values()].sort().join()}]`;
}

/** `only` is the one block to compare. */
async function compareElements(
  comparison: Comparison,
  theirs: Listing,
  ours: Listing,
  blockSize: Point,
  only?: string,
): Promise<void> {
  const { source, target } = comparison;
  const sides = [
    blocksIn(source, theirs.items(source.server), blockSize),
    blocksIn(target, ours.items(target.server), blockSize),
  ] as const;
  const tell = comparison.meter("bytes of elements compared", theirs.length);
  let done = 0;
  async function* differing(): AsyncGenerator<Entry> {
    for await (const block of pairUp(comparison.listings, sides, theirs.length + ours.length)) {
      tell(Math.min((done += block.source?.length ?? 0), theirs.length - 1));
      const wanted = listOf(block.source);
      if ((only ?? block.key) === block.key && wanted !== listOf(block.target)) yield [block.key, wanted];
    }
  }
  await comparison.paced(
    differing(),
    MOST_IN_BATCH,
    ([key]) => `the elements of block ${key}`,
    async (blocks) => {
      const body = Buffer.from(`{${blocks.map(([key, list]) => `"${key}":${list}`).join()}}`);
      await comparison.mend(
        "blocks of elements",
        blocks.map(([key]) => key),
        () => target.post("blocks", body, { kafkalog: "off" }),
      );
      return body.length;
    },
  );
  tell(theirs.length);
}

/** A version that is a merge, or whose parent is older than the sync, has to find its elements' bodies. */
async function reloadIfNeeded({ target, place }: Step, probe: readonly string[]): Promise<void> {
  if (!place.isTipHere) return;
  await target.bytes(probe).catch(async (error: unknown) => {
    if (!(error instanceof SkippedError)) throw error;
    if (error.message.includes("POST its reload")) await target.post("reload");
  });
}

/** Some of the blocks at the beginning of a server's elements. */
async function firstBlocks(side: Side, bytes: Buffer, blockSize: Point): Promise<string[]> {
  const { value: items = [] } = (await side.server.decoding(() => splitJsonItems([bytes]).next())) as {
    value?: string[];
  };
  return (await sampleOf(blocksIn(side, items, blockSize), SAMPLE.blocks)).map(([key]) => key);
}

async function checkElements(check: Check): Promise<void> {
  const { source, target } = check;
  const blockSize = await blockSizeOf(check);
  const compare = async (answers: readonly Buffer[], only?: string): Promise<void> => {
    const [theirs, ours] = [check.listings.create(), check.listings.create()];
    await Promise.all([theirs.add(answers[0]), ours.add(answers[1])]);
    await compareElements(check, theirs, ours, blockSize, only);
  };
  const [theirs, ours] = [
    await source.head("all-elements", SAMPLE.bytes),
    await target.head("all-elements", SAMPLE.bytes),
  ];
  if (theirs.whole && ours.whole) return compare([theirs.bytes, ours.bytes]);

  for (const key of new Set([
    ...(await firstBlocks(source, theirs.bytes, blockSize)),
    ...(await firstBlocks(target, ours.bytes, blockSize)),
  ])) {
    const coord = pointAt(key.split(",").map(Number), 0);
    const route = ["blocks", ...boxParts(voxelsOfBlocks({ min: coord, max: coord }, blockSize))];
    await compare([await source.bytes(route), await target.bytes(route)], key);
  }
}

export const annotationCopier: Copier = {
  async copy(step) {
    const { source, target, place, progress } = step;
    await reloadIfNeeded(step, ["label", "1"]);
    const theirs = await step.download(source, "all-elements");
    const digest = await theirs.digest();
    const known =
      progress.digest ?? (place.parents.length === 1 ? place.progressIn(place.parents[0]).digest : undefined);
    if (place.full || digest !== known) {
      await step.save({ digest: "" });
      await compareElements(step, theirs, await step.download(target, "all-elements"), await blockSizeOf(step));
    }
    step.note({ digest: step.progress.skipped ? "" : digest });
  },
  check: checkElements,
};

const TOP = ["top", "100", "AllSyn"];

/** The target counts the elements itself. */
export const labelszCopier: Copier = {
  copy: (step) => reloadIfNeeded(step, TOP),
  async check({ source, target, run }) {
    // Bodies with equal counts may come in another order.
    const ranks = async (side: Side): Promise<string | undefined> =>
      (await unlessRefused(side.json<{ Size: number }[] | null>(TOP)))?.flatMap(({ Size }) => Size || []).join();
    const theirs = await ranks(source);
    if (theirs && theirs !== (await ranks(target)))
      run.report.noteOnce({
        instance: source.name,
        version: source.uuid,
        what: "the highest counts differ. They are worked out here from the elements and the labels, and DVID's can be stale",
      });
  },
};
