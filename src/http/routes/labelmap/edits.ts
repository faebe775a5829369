import { cleave, merge, renumber } from "../../../datatypes/labelmap/edit/regroup.js";
import { splitBody, splitSupervoxel } from "../../../datatypes/labelmap/edit/split.js";
import {
  peekNextLabel,
  raiseMaxLabel,
  readMaxLabel,
  reserveLabels,
  setNextLabel,
} from "../../../datatypes/labelmap/label-counter.js";
import { bodyOf } from "../../../datatypes/labelmap/mapping/lookup.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError } from "../../../errors.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import { decodeSparseVolume, type Runs } from "../../../formats/labels/runs.js";
import { LIMITS } from "../../../limits.js";
import type { View } from "../../../versions/log/view.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import { json } from "../../reply.js";
import type { Route } from "../../route.js";
import { needingIndices } from "./options.js";
import { GUARDED, ifmutidIn, safely } from "./safeguards.js";

const MASK = "A sparse volume.";

export async function maskIn({ body }: Call): Promise<Runs> {
  return decodeSparseVolume(await body.list());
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
    query: GUARDED,
    async handle(volume, call) {
      const labels = await call.body.labels(LIMITS.labelsInEdit);
      return json({
        MutationID: await safely(
          volume,
          call,
          () => labels,
          (guarded) => merge(guarded, labels),
        ),
      });
    },
  },
  {
    method: "POST",
    path: "/cleave/:label",
    summary: 'Moves some of a body\'s supervoxels to a new body, and answers {"CleavedLabel", "MutationID"}.',
    body: "[supervoxel, ...]",
    query: GUARDED,
    async handle(volume, call) {
      const [body, supervoxels] = [labelIn(call), await call.body.labels(LIMITS.labelsInEdit)];
      const { cleaved, mutationId } = await safely(
        volume,
        call,
        () => [body],
        (guarded) => cleave(guarded, body, supervoxels),
      );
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
      ...GUARDED,
    },
    async handle(volume, call) {
      const request = {
        supervoxel: labelIn(call, "supervoxel"),
        split: optionalLabel(call, "split") || undefined,
        remain: optionalLabel(call, "remain") || undefined,
        downres: call.query.flag("downres", true),
        mask: await maskIn(call),
      };
      // A supervoxel that has meanwhile been split has no body now.
      const bodies = (view: View): Promise<bigint[]> =>
        Promise.all(
          [view, view.from({ mutationId: ifmutidIn(call) })].map((moment) => bodyOf(moment, request.supervoxel)),
        );
      const { split, remain, mutationId } = await safely(volume, call, bodies, (guarded) =>
        splitSupervoxel(guarded, request),
      );
      return json({ SplitSupervoxel: split, RemainSupervoxel: remain, MutationID: mutationId });
    },
  },
  {
    method: "POST",
    path: "/split/:label",
    summary:
      'Moves the voxels of a mask to a new body, cutting each supervoxel that it touches, and answers {"label", "MutationID"}.',
    body: MASK,
    query: GUARDED,
    async handle(volume, call) {
      if (!call.services.settings.allowLabelmapSplit)
        throw new InvalidInputError(
          "split is turned off in this server's configuration; use split-supervoxel and cleave",
        );
      const [body, mask] = [labelIn(call), await maskIn(call)];
      const { label, mutationId } = await safely(
        volume,
        call,
        () => [body],
        (guarded) => splitBody(guarded, body, mask),
      );
      return json({ label, MutationID: mutationId });
    },
  },
  {
    method: "POST",
    path: "/renumber",
    summary: "Gives bodies other labels, all or none.",
    body: "[new1, old1, new2, old2, ...]",
    query: GUARDED,
    async handle(volume, call) {
      const pairs = await call.body.labels(LIMITS.labelsInEdit);
      await safely(
        volume,
        call,
        () => pairs,
        (guarded) => renumber(guarded, pairs),
      );
    },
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
    async handle(volume, call) {
      const count = parseUint64(call.param("count"), "the count");
      return json(
        await safely(
          volume,
          call,
          () => [],
          (guarded) => reserveLabels(guarded, count),
        ),
      );
    },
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

export const editRoutes = routes.map(needingIndices);
