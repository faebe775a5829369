import { cleave, merge, renumber } from "../../../datatypes/labelmap/edit/regroup.js";
import { splitBody, splitSupervoxel } from "../../../datatypes/labelmap/edit/split.js";
import {
  peekNextLabel,
  raiseMaxLabel,
  readMaxLabel,
  reserveLabels,
  setNextLabel,
} from "../../../datatypes/labelmap/label-counter.js";
import { readHistory, readSupervoxelSplits } from "../../../datatypes/labelmap/read/history.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError } from "../../../errors.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import { decodeSparseVolume, type Runs } from "../../../formats/labels/runs.js";
import { LIMITS } from "../../../limits.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import { json } from "../../reply.js";
import type { Route } from "../../route.js";
import { versionsIn } from "../instances.js";
import { needingIndices } from "./options.js";

const MASK = "A sparse volume.";

export async function maskIn({ at }: Volume, { body }: Call): Promise<Runs> {
  at.checkWritable();
  return decodeSparseVolume(await body.bytes(LIMITS.listBytes));
}

export function optionalLabel({ query }: Call, name: string): bigint | undefined {
  const text = query.text(name);
  return text === undefined ? undefined : parseUint64(text, name);
}

const routes: Route<Volume>[] = [
  {
    method: "POST",
    path: "/merge",
    summary: 'Joins bodies to the first, and answers {"MutationID"}.',
    body: "[target, other, ...]",
    handle: async (volume, { body }) =>
      json({ MutationID: await merge(volume, await body.labels(LIMITS.labelsInEdit)) }),
  },
  {
    method: "POST",
    path: "/cleave/:label",
    summary: 'Moves some of a body\'s supervoxels to a new body, and answers {"CleavedLabel", "MutationID"}.',
    body: "[supervoxel, ...]",
    async handle(volume, call) {
      const { cleaved, mutationId } = await cleave(volume, labelIn(call), await call.body.labels(LIMITS.labelsInEdit));
      return json({ CleavedLabel: cleaved, MutationID: mutationId });
    },
  },
  {
    method: "POST",
    path: "/split-supervoxel/:supervoxel",
    summary:
      'Cuts a supervoxel in two along a mask, and answers {"SplitSupervoxel", "RemainSupervoxel", "MutationID"}.',
    body: MASK,
    query: {
      split: "The label for the voxels in the mask. A new one by default.",
      remain: "The label for the others.",
      downres: "false leaves the lower scales as they are.",
    },
    async handle(volume, call) {
      const { split, remain, mutationId } = await splitSupervoxel(volume, {
        supervoxel: labelIn(call, "supervoxel"),
        split: optionalLabel(call, "split") || undefined,
        remain: optionalLabel(call, "remain") || undefined,
        downres: call.query.flag("downres", true),
        mask: await maskIn(volume, call),
      });
      return json({ SplitSupervoxel: split, RemainSupervoxel: remain, MutationID: mutationId });
    },
  },
  {
    method: "POST",
    path: "/split/:label",
    summary:
      'Moves the voxels of a mask to a new body, cutting each supervoxel that it touches, and answers {"label", "MutationID"}.',
    body: MASK,
    async handle(volume, call) {
      if (!call.services.settings.allowLabelmapSplit)
        throw new InvalidInputError(
          "split is turned off in this server's configuration; use split-supervoxel and cleave",
        );
      const { label, mutationId } = await splitBody(volume, labelIn(call), await maskIn(volume, call));
      return json({ label, MutationID: mutationId });
    },
  },
  {
    method: "POST",
    path: "/renumber",
    summary: "Gives bodies other labels, all or none.",
    body: "[new1, old1, new2, old2, ...]",
    handle: async (volume, { body }) => renumber(volume, await body.labels(LIMITS.labelsInEdit)),
  },
  {
    method: "GET",
    path: "/maxlabel",
    summary: 'The highest label of this version and its ancestors, as {"maxlabel"}.',
    handle: async (volume) => json({ maxlabel: await readMaxLabel(volume) }),
  },
  {
    method: "POST",
    path: "/maxlabel/:label",
    summary: "Raises that, so that new labels lie above it.",
    admin: true,
    handle: (volume, call) => raiseMaxLabel(volume, parseUint64(call.param("label"), "the label")),
  },
  {
    method: "GET",
    path: "/nextlabel",
    summary: 'The label that will be handed out next, as {"nextlabel"}.',
    handle: async (volume) => json({ nextlabel: await peekNextLabel(volume) }),
  },
  {
    method: "POST",
    path: "/nextlabel/:count",
    summary: 'Reserves new labels, and answers {"start", "end"}.',
    handle: async (volume, call) => json(await reserveLabels(volume, parseUint64(call.param("count"), "the count"))),
  },
  {
    method: "POST",
    path: "/set-nextlabel/:label",
    summary:
      "Makes new labels follow this one, passing over any that are in use. 0 goes back to following the highest.",
    query: { ceiling: "The highest label to hand out, or 0 for no limit." },
    admin: true,
    handle: (volume, call) =>
      setNextLabel(volume, parseUint64(call.param("label"), "the label"), optionalLabel(call, "ceiling")),
  },
];

export const editRoutes: Route<Volume>[] = [
  ...routes.map(needingIndices),
  {
    method: "GET",
    path: "/history/:label/:first/:last",
    summary: "The edits, from one version to a descendant of it, that made the body what it is.",
    handle: async (volume, call) => json(await readHistory(volume, labelIn(call), versionsIn(call))),
  },
  {
    method: "GET",
    path: "/supervoxel-splits",
    summary:
      "For this version and each ancestor that split any: its UUID, and a list of [mutation id, old, remain, split].",
    handle: async (volume) => json(await readSupervoxelSplits(volume)),
  },
];
