// Reads of the past, undo, changes and lineage, against the states that the model went through.
import { isDeepStrictEqual } from "node:util";
import { expect, it } from "vitest";
import { Node } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap } from "../support/slabs.js";
import { withSynapses } from "../support/synapses.js";
import { ascending } from "../support/voxels.js";
import { expectClean } from "../verify/planting.js";
import { Model } from "./model.js";
import { fill, STEPS, type World } from "./steps.js";

type Kind = keyof typeof STEPS | "undo";
type Message = { Action: string; MutationID: number } & Record<string, unknown>;

interface Moment {
  /** As `UUID@MUTATION`. */
  name: string;
  model: Model;
  /** The edits of the step that led here. */
  edits: Message[];
}

interface Line extends World {
  moments: Moment[];
}

const KINDS: Kind[] = [
  "merge",
  "merge",
  "cleave",
  "renumber",
  "undo",
  "undo",
  "undo",
  "split",
  "splitSupervoxel",
  "blocks",
  "postPoints",
];
const labels = (field: unknown) => [field ?? []].flat().map((label) => BigInt(label as number));

/** Makes the opposite of an edit in the model, or gives false if something stands in the way. */
function reverse(model: Model, edit: Message, before: Model): boolean {
  const exists = (body: bigint) => model.bodies().includes(body);
  const restore = (supervoxels: bigint[], body: bigint) => {
    if (!model.mapping.has(body)) model.assign([body], 0n);
    model.assign(supervoxels, body);
    return true;
  };
  const [[target], [original], [made]] = [edit.Target, edit.OrigLabel, edit.CleavedLabel ?? edit.NewLabel].map(labels);
  if (edit.Action === "renumber-complete")
    return exists(made) && !exists(original) && restore(model.supervoxels(made), original);
  if (edit.Action === "cleave-complete") {
    const cleaved = ascending(labels(edit.CleavedSupervoxels));
    if (!exists(original) || !isDeepStrictEqual(model.supervoxels(made), cleaved)) return false;
    model.assign(cleaved, original);
    return true;
  }
  return labels(edit.Labels).every((source) => {
    const [members, held] = [before.supervoxels(source), model.supervoxels(target)];
    return (
      !exists(source) &&
      held.length > members.length &&
      members.every((id) => held.includes(id)) &&
      restore(members, source)
    );
  });
}

/** Tries one of the last steps that can be undone, which may be an undo. */
async function undo(line: Line, outcomes: Set<number>): Promise<void> {
  const undoable = [...line.moments.keys()].filter((i) =>
    /^(merge|cleave|renumber)/.test(line.moments[i].edits.at(0)?.Action ?? ""),
  );
  if (undoable.length === 0) return;
  const index = line.dice.pick(undoable.slice(-5));
  const [{ edits }, trial] = [line.moments[index], line.model.fork()];
  const possible = edits.toReversed().every((edit) => reverse(trial, edit, line.moments[index - 1].model));
  const { status, text } = await line.labelmap.send("POST", `undo/${edits[0].MutationID}`);
  expect(status, text).toBe(possible ? 200 : 409);
  outcomes.add(status);
  if (possible) line.model = trial;
}

function changesBetween(earlier: Model, later: Model) {
  const [was, is] = [earlier.indices(), later.indices()];
  return {
    created: [...is.keys()].filter((body) => !was.has(body)),
    changed: [...is.keys()].filter((body) => was.has(body) && !isDeepStrictEqual(was.get(body), is.get(body))),
    removed: [...was.keys()].filter((body) => !is.has(body)),
  };
}

/** Works forward through every edit, which the server never does. */
function lineageOf(body: bigint, moments: Moment[]) {
  const [flows, held] = [new Map<bigint, bigint[]>(), new Set<bigint>()];
  moments.forEach(({ edits }, index) => {
    if (edits.length > 0) for (const id of moments[index - 1].model.supervoxels(body)) held.add(id);
    for (const edit of edits) {
      const [made] = labels(edit.CleavedLabel ?? edit.NewLabel);
      const sources = labels(made ? (edit.OrigLabel ?? edit.Target) : edit.Labels);
      const [receiver = 0n, kept] = made
        ? [made, []]
        : [labels(edit.Target)[0], flows.get(labels(edit.Target)[0]) ?? []];
      flows.set(receiver, [...kept, ...sources.flatMap((source) => [source, ...(flows.get(source) ?? [])])]);
      const cuts =
        edit.SVSplits ??
        (edit.Supervoxel ? { [labels(edit.Supervoxel).join()]: [edit.SplitSupervoxel, edit.RemainSupervoxel] } : {});
      for (const [old, sides] of Object.entries(cuts as Record<string, object>))
        if (held.has(BigInt(old))) for (const id of labels(Object.values(sides))) held.add(id);
    }
  });
  const { model } = moments[moments.length - 1];
  const holders = model
    .supervoxels()
    .filter((id) => held.has(id) || model.bodyOf(id) === body)
    .map(model.bodyOf);
  return {
    ancestors: ascending(new Set(flows.get(body))).filter((id) => id !== body),
    descendants: ascending(new Set(holders)),
  };
}

it.each([SEED, SEED + 1, SEED + 2])("history %i has the model's past, undo, changes and lineage", async (seed) => {
  const server = await TestServer.start();
  const [dice, outcomes] = [new Dice(seed), new Set<number>()];
  const lines: Line[] = [
    { labelmap: await emptyLabelmap(server), model: new Model(), dice, handedOut: new Set(), moments: [] },
  ];
  const record = async ({ labelmap, model, moments }: Line, after: number) => {
    const edits = (await labelmap.get<Message[]>("mutations")).filter(({ MutationID }) => MutationID > after);
    moments.push({ name: `${labelmap.node.uuid}@${await labelmap.node.mutationId()}`, model: model.fork(), edits });
  };
  await withSynapses(lines[0].labelmap);
  await fill(lines[0]);
  await record(lines[0], 0);
  for (let step = 1; step <= 70; step++) {
    const [line, kind] = [dice.pick(lines), dice.pick(KINDS)];
    const before = await line.labelmap.node.mutationId();
    await (kind === "undo" ? undo(line, outcomes) : STEPS[kind](line));
    await record(line, before);
    if (step === 30)
      lines.push({
        ...line,
        labelmap: await line.labelmap.child("side"),
        model: line.model.fork(),
        moments: [...line.moments],
      });
    if (step % 30 === 0) line.labelmap = await line.labelmap.child();
  }
  expect([...outcomes].sort()).toEqual([200, 409]);

  await server.restart();
  const asLabels = (answer: Record<string, unknown>, names: string[]) =>
    Object.fromEntries(names.map((name) => [name, labels(answer[name])]));
  for (const { labelmap, model, moments } of lines) {
    await model.check(labelmap, "at the end");
    for (const index of [...dice.some([...moments.keys()], 3), moments.length - 1]) {
      const [moment, earlier] = [moments[index], moments[dice.below(index + 1)]];
      const past = labelmap.in(new Node(server, moment.name));
      await moment.model.check(past, `at moment ${index}`);
      await expectClean(past);
      const changes = changesBetween(earlier.model, moment.model);
      expect(asLabels(await past.get(`changes/${earlier.name}`), Object.keys(changes))).toEqual(changes);
      for (const body of earlier.model.bodies()) {
        const { status } = await past.send("GET", `lineage/${body}`);
        const lineage = lineageOf(body, moments.slice(0, index + 1));
        const answer = status === 404 ? {} : await past.get(`lineage/${body}`);
        expect(asLabels(answer, Object.keys(lineage)), `label ${body} at moment ${index}`).toEqual(lineage);
      }
    }
  }
  expect(server.errors).toEqual([]);
});
