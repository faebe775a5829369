import { undo } from "../../../datatypes/labelmap/edit/undo.js";
import { readChanges } from "../../../datatypes/labelmap/history/changes.js";
import { BodyEdits, type Edit } from "../../../datatypes/labelmap/history/edits.js";
import { readLineage, traceBack } from "../../../datatypes/labelmap/history/lineage.js";
import { readSupervoxelSplits } from "../../../datatypes/labelmap/history/splits.js";
import { editsNumbered, editsOfUser, refuseArchivedEdits } from "../../../datatypes/labelmap/history/undoable.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { messageOf } from "../../../datatypes/mutations.js";
import { parseInteger } from "../../../datatypes/options.js";
import { InstanceVersion } from "../../../versions/instance-version.js";
import type { Fields } from "../../../versions/log/records.js";
import { logOf } from "../../../versions/log/view.js";
import { mutationAt } from "../../../versions/past.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import { json, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { stretchIn } from "../instances.js";
import { needingIndices } from "./options.js";
import { GUARDED, safely } from "./safeguards.js";

const UNDO_OPTIONS = { dryrun: "true changes nothing, and gives the same list or the same refusal.", ...GUARDED };

function messagesOf({ at }: Volume, edits: readonly Edit[]): Fields[] {
  return edits.map((edit) => messageOf(edit, `${edit.action}-complete`, at.snapshot.state));
}

async function undoReply(volume: Volume, call: Call, edits: readonly Edit[]): Promise<Reply> {
  const [dryRun, bodies] = [
    call.query.flag("dryrun"),
    new Set(edits.flatMap(({ before, after }) => [...before, ...after])),
  ];
  const Undone = messagesOf(volume, edits);
  return json(
    await safely(
      volume,
      call,
      () => bodies,
      (guarded) => undo(guarded, edits, dryRun, { Undone }),
    ),
  );
}

const routes: Route<Volume>[] = [
  {
    method: "POST",
    path: "/undo/:mutation",
    summary:
      'Reverses a merge, cleave or renumber of this version or an ancestor, and answers {"MutationID", "Undone"}. A later edit that stands in the way gives a 409.',
    query: UNDO_OPTIONS,
    async handle(volume, call) {
      const mutationId = parseInteger(call.param("mutation"), "the mutation id", 0, Number.MAX_SAFE_INTEGER);
      return undoReply(volume, call, await editsNumbered(volume, mutationId));
    },
  },
  {
    method: "POST",
    path: "/undo",
    summary: "The same for all of one user's edits, newest first, all or none.",
    query: {
      user: "Whose edits. It is required.",
      since: "Those after this mutation id or time. It is required.",
      ...UNDO_OPTIONS,
    },
    async handle(volume, call) {
      const [user, since] = [call.query.required("user"), call.query.required("since")];
      const after = await mutationAt(volume.at.snapshot, since);
      await refuseArchivedEdits(volume, user, since);
      return undoReply(volume, call, await editsOfUser(volume, user, after));
    },
  },
  {
    method: "GET",
    path: "/changes/:earlier",
    summary: 'The bodies that differ from an earlier version or moment, as {"created", "changed", "removed"}.',
    async handle({ at, view }, call) {
      const earlier = new InstanceVersion(await call.stateNamed(call.param("earlier")), at.instance, call.caller);
      return json(await readChanges(logOf(at.repo.snapshot), earlier.view, view));
    },
  },
  {
    method: "GET",
    path: "/lineage/:label",
    summary:
      'The ids that flowed into a body, the present bodies that hold what it held, and the edits between, as {"ancestors", "descendants", "edits"}.',
    async handle(volume, call) {
      const lineage = await readLineage(volume, labelIn(call));
      return json({ ...lineage, edits: messagesOf(volume, lineage.edits) });
    },
  },
  {
    method: "GET",
    path: "/history/:label/:first/:last",
    summary: "The edits, from one version to a descendant of it, that made the body what it is.",
    async handle(_, call) {
      const { end, versions, after } = await stretchIn(call);
      const edits = await traceBack(new BodyEdits(end.view, end.log), labelIn(call));
      const included = new Set(versions.map(({ id }) => id));
      const within = edits.filter(({ version, mutationId }) => included.has(version) && mutationId > after);
      return json(within.map((edit) => messageOf(edit, edit.action, end.snapshot.state)));
    },
  },
  {
    method: "GET",
    path: "/supervoxel-splits",
    summary:
      "For this version and each ancestor that split any: its UUID, and a list of [mutation id, old, remain, split].",
    handle: async (volume) => json(await readSupervoxelSplits(volume)),
  },
];

export const historyRoutes = routes.map(needingIndices);
