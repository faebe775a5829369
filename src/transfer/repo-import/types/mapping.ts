// A labelmap's mapping from supervoxels to bodies.
import { slicesOf } from "../../../collections.js";
import { InvalidInputError, quote } from "../../../errors.js";
import { decodeLabelList, encodeLabelList } from "../../../formats/labels/label-list.js";
import { encodeMappingOps, type MappingPairs } from "../../../formats/labels/mapping-ops.js";
import { mapAhead } from "../../../concurrency.js";
import type { Comparison } from "../comparison.js";
import type { Side } from "../peer.js";

const IN_LOOKUP = 250_000;
const SAMPLE_BYTES = 2 ** 18;

/** A supervoxel that the mapping does not know gives itself. */
export async function lookUp(side: Side, supervoxels: BigUint64Array): Promise<BigUint64Array> {
  if (supervoxels.length === 0) return supervoxels;
  const answer = await side.bytes("mapping", { query: { nolookup: true }, body: encodeLabelList(supervoxels) });
  return side.server.decoding(() => {
    const bodies = decodeLabelList(answer, supervoxels.length);
    if (bodies.length === supervoxels.length) return bodies;
    throw new InvalidInputError(`it has ${bodies.length} bodies for ${supervoxels.length} supervoxels`);
  });
}

/** `theirs` are the source's bodies, if they are known. */
export async function compareMapping(
  comparison: Comparison,
  supervoxels: BigUint64Array,
  theirs?: BigUint64Array,
): Promise<void> {
  let from = 0;
  for (const some of slicesOf(supervoxels, IN_LOOKUP)) {
    const wanted = theirs?.subarray(from, (from += some.length)) ?? (await lookUp(comparison.source, some));
    const ours = await lookUp(comparison.target, some);
    const [pairs, differing]: [MappingPairs, bigint[]] = [new BigUint64Array(2 * some.length), []];
    some.forEach((supervoxel, index) => {
      if (supervoxel === 0n || ours[index] === wanted[index]) return;
      pairs[2 * differing.length] = supervoxel;
      pairs[2 * differing.length + 1] = wanted[index];
      differing.push(supervoxel);
    });
    await comparison.mend("mapped supervoxels", differing, () =>
      comparison.target.post("mappings", encodeMappingOps(pairs.subarray(0, 2 * differing.length))),
    );
  }
}

/** Takes lines of "supervoxel body". Text is the one format that every DVID has. */
function columnsIn(side: Side, lines: Buffer): Promise<[supervoxels: BigUint64Array, bodies: BigUint64Array]> {
  return side.server.decoding(() => {
    const text = lines.toString("latin1").trim();
    const stray = text.search(/[^\d \n]/);
    if (stray >= 0) throw new InvalidInputError(`it has ${quote(text.slice(stray))} among its mappings`);
    const pairs = decodeLabelList(Buffer.from(`[${text.replaceAll(/[ \n]/g, ",")}]`), Infinity);
    if (pairs.length % 2 !== 0) throw new InvalidInputError("a line of its mappings is cut short");
    const column = (first: number): BigUint64Array =>
      new BigUint64Array(pairs.length / 2).map((_, index) => pairs[2 * index + first]);
    return [column(0), column(1)];
  });
}

export async function compareWholeMapping(comparison: Comparison): Promise<void> {
  const { source, target } = comparison;
  // The target's list finds what the source has since mapped back to itself, and so no longer lists.
  const lists = [
    [target, await comparison.download(target, "mappings")],
    [source, await comparison.download(source, "mappings")],
  ] as const;
  const tell = comparison.meter("bytes of mappings compared", lists[0][1].length + lists[1][1].length);
  let done = 0;
  for (const [side, listing] of lists)
    for await (const bytes of mapAhead(listing.lines(), 2, async (lines) => {
      const [supervoxels, bodies] = await columnsIn(side, lines);
      await compareMapping(comparison, supervoxels, side === source ? bodies : undefined);
      return lines.length;
    }))
      tell((done += bytes));
}

/** The beginning of each server's list, which is in no order. */
export async function compareSampleOfMapping(comparison: Comparison): Promise<void> {
  const supervoxels = new Set<bigint>();
  for (const side of [comparison.source, comparison.target]) {
    const { bytes, whole } = await side.head("mappings", SAMPLE_BYTES);
    const [some] = await columnsIn(side, whole ? bytes : bytes.subarray(0, bytes.lastIndexOf("\n") + 1));
    for (const supervoxel of some) supervoxels.add(supervoxel);
  }
  await compareMapping(comparison, BigUint64Array.from(supervoxels));
}
