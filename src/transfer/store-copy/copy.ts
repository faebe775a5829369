// A whole dataset from one pair of stores to another. See docs/cluster.md.
import { InvalidInputError } from "../../errors.js";
import { PreconditionFailedError, type Precondition } from "../../storage/ordered-store.js";
import type { Stores } from "../../versions/catalog.js";
import { packHomeFolder } from "../../versions/pack-home.js";
import { unfinished, UnfinishedError, type Reporter } from "../reporter.js";
import { claimPacks, claimRows, releasePacks, releaseRows } from "./destination.js";
import { mirrorPacks } from "./packs.js";
import { mirrorRows, type Step } from "./rows.js";
import { formatOfSource, isServed, lastCommits, namedPacks } from "./source.js";

/** Each reads every row on both sides, so a source that is still being written to after these will not be caught. */
const MOST_ROUNDS = 4;

/** `count` and `bytes` are what was compared, and `changed` is what this run wrote or deleted. Undefined for what stayed. */
export interface Copied {
  readonly rows: Step | undefined;
  readonly packs: Step | undefined;
}

/** A store that is the same object in both pairs stays where it is. Running it again takes up a copy that broke off. */
export async function copyStores(from: Stores, to: Stores, reporter: Reporter): Promise<Copied> {
  const [movesRows, movesPacks] = [from.main !== to.main, from.packs !== to.packs];
  if (!movesRows && !movesPacks) throw new InvalidInputError("the source and the destination are the same stores");
  const format = await formatOfSource(from);
  let claim: Precondition | undefined;
  try {
    if (movesRows) claim = await claimRows(from.main, to.main, format);
    if (movesPacks) await claimPacks(from.packs, to.packs, format);
    const copied = await copyUntilEqual(from, to, claim, reporter);
    if (!movesRows) {
      // The main store stays, and knows its packs by this mark.
      const marks = from.packs.list(packHomeFolder(format.dataset));
      await sumOf(mirrorPacks(marks, from.packs, to.packs, "bytes"));
    }
    if (movesPacks) await releasePacks(to.packs, format);
    if (claim) await releaseRows(to.main, format, claim);
    if (await isServed(from.main).catch(() => false))
      reporter.warn("a server is running on the source, and what it writes from now on is not in the copy");
    if (!movesPacks)
      reporter.warn("do not serve the source again: it shares the packs, and would sweep those that the copy adds");
    if (!movesRows)
      reporter.warn("do not serve the source again: it shares the rows, and would add packs that the copy lacks");
    return copied;
  } catch (error) {
    if (error instanceof PreconditionFailedError)
      throw new UnfinishedError(`another copy or a server has taken over ${to.main.description}`, { cause: error });
    if (movesRows && !claim) throw error;
    throw unfinished(error, "The copy is unfinished; run this again to go on");
  }
}

/** It ends with a comparison that found no difference, and during which the source took no commit. */
async function copyUntilEqual(
  from: Stores,
  to: Stores,
  claim: Precondition | undefined,
  reporter: Reporter,
): Promise<Copied> {
  const changed = { rows: 0, packs: 0 };
  const pass = async (verb: "copied" | "compared"): Promise<Copied> => {
    const follow = async (noun: keyof Copied, steps: AsyncIterable<Step>): Promise<Step> => {
      const total = await sumOf(steps, (done, all) => reporter.progress(`${noun} ${verb}`, done, all));
      return { ...total, changed: (changed[noun] += total.changed) };
    };
    const named = namedPacks(from, (message) => verb === "compared" && reporter.warn(message));
    const packs = mirrorPacks(named, from.packs, to.packs, verb === "copied" ? "length" : "bytes");
    return {
      packs: from.packs === to.packs ? undefined : await follow("packs", packs),
      rows: from.main === to.main ? undefined : await follow("rows", mirrorRows(from.main, to.main, claim)),
    };
  };
  for (let round = 1; ; round++) {
    const commits = await lastCommits(from.main);
    const stoodStill = async (): Promise<boolean> => (await lastCommits(from.main)) === commits;
    await pass("copied");
    if (await stoodStill()) {
      const before = changed.rows + changed.packs;
      const compared = await pass("compared");
      if (changed.rows + changed.packs === before && (await stoodStill())) return compared;
    }
    const still = await stoodStill();
    if (round === MOST_ROUNDS)
      throw new UnfinishedError(
        still ? "the destination keeps differing from the source" : "the source keeps changing; stop its servers",
      );
    reporter.warn(still ? "the comparison found differences; mending them" : "the source has changed; catching up");
  }
}

async function sumOf(steps: AsyncIterable<Step>, tell?: (done: number, all?: number) => void): Promise<Step> {
  const total = { count: 0, bytes: 0, changed: 0 };
  tell?.(0);
  for await (const { count, bytes, changed } of steps) {
    total.bytes += bytes;
    total.changed += changed;
    total.count += count;
    tell?.(total.count);
  }
  tell?.(total.count, total.count);
  return total;
}
