import { repairMaxLabels } from "../../../datatypes/labelmap/repair/max-label.js";
import { repairLabelmap } from "../../../datatypes/labelmap/repair/repair.js";
import { checkLabelmap } from "../../../datatypes/labelmap/verify/check.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { Inspection } from "../../../datatypes/verify/inspection.js";
import type { Call } from "../../call.js";
import type { Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { EVENTS, inspecting, verification } from "../verify.js";

function maxLabels(volume: Volume, call: Call, commit: boolean): Reply {
  return verification(call, (tell, signal) => repairMaxLabels(volume, new Inspection(volume.at, tell, signal), commit));
}

export const verifyRoutes: Route<Volume>[] = [
  {
    method: "GET",
    path: "/verify",
    summary:
      "Recomputes the indices, ranks, lower scales, extents and counters from the blocks and the mapping, " +
      `and lists each difference. ${EVENTS}`,
    handle: (volume, call) => inspecting(call, (inspection) => checkLabelmap(volume, inspection)),
  },
  {
    method: "POST",
    path: "/repair",
    summary:
      "As GET verify, and mends the differences in a series of commits. It builds what a bulk ingest leaves out.",
    admin: true,
    async handle(volume, call) {
      // An empty edit is refused like any other, which spares the wait for the first real one.
      await volume.edit(() => undefined);
      return verification(call, (tell, signal) => repairLabelmap(volume, tell, signal));
    },
  },
  {
    method: "GET",
    path: "/repair-maxlabel",
    summary:
      "The maximum label of each version and of all, as stored and as recomputed. It answers as GET verify does.",
    handle: (volume, call) => maxLabels(volume, call, false),
  },
  {
    method: "POST",
    path: "/repair-maxlabel",
    summary: "As GET, and stores the recomputed labels, even where they are lower.",
    admin: true,
    handle: (volume, call) => maxLabels(volume, call, true),
  },
];
