// A check whose remedies are applied. See docs/verify.md.
import type { Verdict } from "../../../formats/verification.js";
import type { Log } from "../../../versions/log/records.js";
import { Inspection, type Tell } from "../../verify/inspection.js";
import { checkLabelmap } from "../verify/check.js";
import { CONTENT_ACTIONS, type Volume } from "../volume.js";
import { Mender } from "./mender.js";

/** An edit that rests on a wrong index or block can spread the fault, so a repair that met edits checks again. */
const MOST_ROUNDS = 3;
const EDITING = CONTENT_ACTIONS.filter((action) => action !== "repair");

export async function repairLabelmap(first: Volume, tell: Tell, signal: AbortSignal): Promise<Verdict> {
  let [mended, Commits] = [0, 0];
  const tellOfMendable: Tell = (event) =>
    "Difference" in event && !event.Difference.Mendable ? Promise.resolve() : tell(event);
  for (let [round, volume] = [1, first]; ; round++, volume = volume.now()) {
    const [inspection, mender] = [
      new Inspection(volume.at, round === 1 ? tell : tellOfMendable, signal),
      new Mender(volume),
    ];
    await checkLabelmap(volume, inspection, (remedy) => mender.add(remedy));
    await mender.flush();
    mended += inspection.mendable;
    Commits += mender.commits;
    const Remaining = inspection.found - inspection.mendable;
    const edited = await hasRecords(volume.now().at.log, volume.view.ancestry.versions(), volume, EDITING);
    if (inspection.mendable === 0 || round === MOST_ROUNDS || !edited)
      return { ...inspection.verdict(), Found: mended + Remaining, Remaining, Commits };
  }
}

/** Whether the log has one of these actions on the instance, in one of these versions, that `volume` does not see yet. */
export async function hasRecords(
  log: Log,
  versions: readonly number[],
  { view }: Volume,
  actions: readonly string[],
): Promise<boolean> {
  const query = { instance: view.instanceId, actions: new Set(actions), after: view.mutationId };
  for (const version of versions) for await (const ids of log.mutationIds({ version, ...query })) return ids.length > 0;
  return false;
}
