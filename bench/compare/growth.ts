// Ten times the blocks, mappings, versions or edits. Each figure is the time in the larger repo over that in the smaller.
import { upTo } from "../../dist/collections.js";
import { inParallel, median, millisecondsOf } from "../timing.js";
import { repeated } from "./sample.js";
import { agglomeration, scattered } from "./tables.js";
import { Target } from "./target.js";
import { jsonIn, type Trial } from "./trial.js";
import { upload, viewerChunk } from "./voxels.js";

/** A repo that has been grown, with the time that that took, and the work to time in it. */
interface Grown {
  readonly growingMs: number;
  readonly wholes?: Record<string, () => Promise<unknown>>;
  readonly singles: Record<string, (index: number) => Promise<unknown>>;
}

const SINGLES = 200;

export async function growthRows(trial: Trial): Promise<void> {
  await compare(trial, "blocks", 1024, withBlocks);
  await compare(trial, "mappings", 1_000_000, withMappings);
  await compare(trial, "versions", 100, withVersions);
  await compare(trial, "edits", 2000, withEdits);
}

async function compare(
  trial: Trial,
  things: string,
  count: number,
  grow: (trial: Trial, count: number) => Promise<Grown>,
): Promise<void> {
  const [small, large] = [await grow(trial, count), await grow(trial, 10 * count)];
  const report = (what: string, ratio: number): void =>
    trial.report(`${count.toLocaleString("en-US")} ${things}, tenfold: ${what}, times`, ratio);
  report("making them", large.growingMs / small.growingMs);
  for (const [what, work] of Object.entries(large.wholes ?? {}))
    report(what, (await millisecondsOf(work)) / (await millisecondsOf(() => small.wholes?.[what]())));
  for (const what of Object.keys(large.singles)) {
    const pairs = await inParallel(1, SINGLES, async (i) => [
      await millisecondsOf(() => small.singles[what](i)),
      await millisecondsOf(() => large.singles[what](i)),
    ]);
    report(what, median(pairs.map((pair) => pair[1])) / median(pairs.map((pair) => pair[0])));
  }
}

/** Merges the smallest body into the largest, cleaves it off again, and so on. */
async function toggler(seg: Target): Promise<{ body: bigint; edit: (target?: Target) => Promise<void> }> {
  const bodies = await seg.bodies();
  const [body, supervoxel] = [bodies[0].id, bodies[bodies.length - 1].id];
  let piece: bigint | undefined = supervoxel;
  async function edit(target = seg): Promise<void> {
    piece = piece
      ? await target.post("merge", [body, piece]).then(() => undefined)
      : jsonIn<{ CleavedLabel: bigint }>(await target.post(`cleave/${body}`, [supervoxel])).CleavedLabel;
  }
  return { body, edit };
}

async function withBlocks({ transport, sample }: Trial, count: number): Promise<Grown> {
  const [seg, streams] = [await Target.create(transport), repeated(sample, count)];
  const growingMs = await millisecondsOf(() => inParallel(2, streams.length, (i) => seg.post("blocks", streams[i])));
  const [across, down, deep] = sample.extent.map((blocks) => 64 * blocks);
  const size = [across * Math.ceil(count / sample.blocks.length), down, deep].join("_");
  return {
    growingMs,
    wholes: { "reading them": () => seg.get(`blocks/${size}/0_0_0?compression=blocks`) },
    singles: { "one chunk": (i) => viewerChunk(seg, sample.blocks[i % sample.blocks.length].coord) },
  };
}

async function withMappings({ transport }: Trial, count: number): Promise<Grown> {
  const seg = await Target.create(transport);
  const messages = upTo(count / 250_000).map((part) => agglomeration(1 + 2500 * part, 2500, 100));
  return {
    growingMs: await millisecondsOf(() => inParallel(1, messages.length, (i) => seg.post("mappings", messages[i]))),
    wholes: { "reading them": () => seg.get("mappings?format=binary") },
    singles: { "one lookup": (i) => seg.get("mapping", [scattered(4999 * i)]) },
  };
}

async function withVersions({ transport, sample }: Trial, count: number): Promise<Grown> {
  let seg = await Target.create(transport);
  await upload(seg, sample, "blocks");
  const { body, edit } = await toggler(seg);
  const step = async (): Promise<void> => {
    await edit(seg);
    seg = await seg.child();
  };
  return {
    growingMs: await millisecondsOf(() => inParallel(1, count, step)),
    singles: { "one edit": () => edit(seg), "one size": () => seg.get(`size/${body}`) },
  };
}

async function withEdits({ transport, sample }: Trial, count: number): Promise<Grown> {
  const seg = await Target.create(transport);
  await upload(seg, sample, "blocks");
  const { body, edit } = await toggler(seg);
  return {
    growingMs: await millisecondsOf(() => inParallel(1, count, () => edit())),
    singles: { "one edit": () => edit(), "one size": () => seg.get(`size/${body}`) },
  };
}
