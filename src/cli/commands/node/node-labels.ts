// The commands under `node UUID NAME` that read and edit a labelmap's bodies.
import type { LabelmapClient } from "../../../client/labelmap.js";
import { slicesOf } from "../../../collections.js";
import { InvalidInputError, NotFoundError } from "../../../errors.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import type { Command, Invocation, Result } from "../../command.js";
import { counted, versionOf } from "../shared.js";

/** Labels may also be joined by commas, or pasted as a JSON list. */
function labelsIn(words: readonly string[], least: number): bigint[] {
  const texts = words.flatMap((word) => word.split(/[\s,[\]]+/)).filter(Boolean);
  if (texts.length < least) throw new InvalidInputError(`this needs at least ${counted(least, "label")}`);
  return texts.map((text) => parseUint64(text, "a label"));
}

export async function labelmapOf(invocation: Invocation, purpose: string): Promise<LabelmapClient> {
  const labelmap = (await versionOf(invocation)).labelmap(invocation.subjects[1]);
  await labelmap.requireLabels(purpose);
  return labelmap;
}

async function renumber(invocation: Invocation): Promise<Result> {
  const labels = labelsIn(invocation.operands, 2);
  if (labels.length % 2 !== 0) throw new InvalidInputError("renumber takes pairs: the new label, and then the old one");
  const pairs = [...slicesOf(labels, 2)].map(([to, from]) => ({ from, to }));
  await (await labelmapOf(invocation, "renumber")).renumber(pairs);
  return { text: pairs.map(({ from, to }) => `Renumbered body ${from} to ${to}`).join("\n"), json: pairs };
}

async function size(invocation: Invocation): Promise<Result> {
  const [labels, { supervoxels }] = [labelsIn(invocation.operands, 1), invocation.flags];
  const sizes = await (await labelmapOf(invocation, "size")).sizes(labels, { supervoxels });
  if (sizes.includes(0))
    throw new NotFoundError(`${supervoxels ? "supervoxel" : "body"} ${labels[sizes.indexOf(0)]} was not found`);
  return { text: sizes.join("\n"), json: labels.map((Label, index) => ({ Label, Size: sizes[index] })) };
}

async function setNextLabel(invocation: Invocation): Promise<Result> {
  const [labelText, ceilingText] = [invocation.operands[0], invocation.operands.at(1)];
  const label = parseUint64(labelText, "the label");
  const ceiling = ceilingText === undefined ? undefined : parseUint64(ceilingText, "the ceiling");
  await (await labelmapOf(invocation, "set-nextlabel")).setNextLabel(label, ceiling);
  const more =
    ceiling === undefined ? "" : ceiling ? ` with next label ceiling ${ceiling}` : " and cleared next label ceiling";
  return { text: `Set next label ID to ${label}${more}.`, json: { label, ceiling } };
}

export const labelCommands: readonly Command[] = [
  {
    name: "merge",
    summary: "Joins bodies to the first, which keeps its label.",
    operands: { "<BODY...>": "The body that stays, and then those that join it." },
    example: "dvid node 3f8c segmentation merge 17 23 42",
    async run(invocation) {
      const [target, ...others] = labelsIn(invocation.operands, 2);
      const MutationID = await (await labelmapOf(invocation, "merge")).merge(target, others);
      return { text: `Merged ${others.join(", ")} into body ${target}`, json: { Target: target, MutationID } };
    },
  },
  {
    name: "cleave",
    summary: "Moves some of a body's supervoxels to a new body.",
    details: "The last word of the reply is the new label.",
    operands: { "<BODY>": "The body that has them.", "<SUPERVOXEL...>": "Those that leave it." },
    example: "dvid node 3f8c segmentation cleave 17 23 42",
    async run(invocation) {
      const [body, ...supervoxels] = labelsIn(invocation.operands, 2);
      const { cleaved, mutationId } = await (await labelmapOf(invocation, "cleave")).cleave(body, supervoxels);
      return {
        text: `Cleaved ${counted(supervoxels.length, "supervoxel")} from body ${body} into body ${cleaved}`,
        json: { CleavedLabel: cleaved, MutationID: mutationId },
      };
    },
  },
  {
    name: "renumber",
    summary: "Gives bodies other labels, all or none.",
    operands: { "<NEW,OLD...>": "Pairs of labels, with the new one first, as in the HTTP API." },
    example: "dvid node 3f8c segmentation renumber 5001 17",
    run: renumber,
  },
  {
    name: "size",
    summary: "Gives the voxels of each body, one to a line.",
    operands: { "<BODY...>": "Each must exist." },
    flags: ["supervoxels"],
    example: "dvid node 3f8c segmentation size 17",
    run: size,
  },
  {
    name: "set-nextlabel",
    summary: "Makes new labels follow this one, in all versions.",
    details: "Labels that are in use are passed over.",
    operands: {
      "<LABEL>": "The next label is one above it. 0 goes back to following the highest.",
      "[CEILING]": "The highest label to hand out, or 0 for no limit.",
    },
    example: "dvid node 3f8c segmentation set-nextlabel 999",
    run: setNextLabel,
  },
];
