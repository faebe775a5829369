import * as z from "zod";
import { splitLabel } from "../../../datatypes/labelmap/edit/split.js";
import { reserveLabels } from "../../../datatypes/labelmap/label-counter.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { labelIn } from "../../parse.js";
import { json } from "../../reply.js";
import { routesOn, type Api, type Route } from "../../route.js";
import { fields } from "../../schemas.js";
import { labelmapApi, volumeOf } from "./api.js";
import { maskIn, optionalLabel } from "./edits.js";
import { needingIndices } from "./options.js";
import { GUARDED, safely } from "./safeguards.js";

const neededBody = fields({ needed: z.int().min(1) });

function splitRoute(coarse: boolean): Route<Volume> {
  return {
    method: "POST",
    path: coarse ? "/split-coarse/:label" : "/split/:label",
    summary: `Gives the label's voxels in ${coarse ? "some blocks" : "a mask"} a new label, and answers {"label", "MutationID"}.`,
    body: coarse ? "A sparse volume of blocks." : "A sparse volume.",
    query: { splitlabel: "The label to give them, which must not be in use.", ...GUARDED },
    async handle(volume, call) {
      const [body, chosen] = [labelIn(call), optionalLabel(call, "splitlabel") || undefined];
      const mask = { runs: await maskIn(call), coarse };
      const { label, mutationId } = await safely(
        volume,
        call,
        () => [body],
        (guarded) => splitLabel(guarded, body, mask, chosen),
      );
      return json({ label, MutationID: mutationId });
    },
  };
}

const routes: Route<Volume>[] = [
  splitRoute(false),
  splitRoute(true),
  {
    method: "POST",
    path: "/nextlabel",
    summary: 'Reserves new labels, and answers {"start", "end"}.',
    body: '{"needed": COUNT}',
    handle: async (volume, { body }) => json(await reserveLabels(volume, BigInt((await body.json(neededBody)).needed))),
  },
];

export const labelarrayApi: Api = {
  ...labelmapApi,
  name: "labelarray",
  summary: "A labelmap under the name that older clients ask for. Its splits leave the rest of a label as it was.",
  endpoints: [
    ...labelmapApi.endpoints.filter(({ path }) => path !== "/split/:label"),
    ...routesOn(volumeOf, routes.map(needingIndices)),
  ],
};
