// What a client can ask of any edit: that it rest on what the client has seen, and that a retry not repeat it.
import { createHash } from "node:crypto";
import { ConflictError, InvalidInputError, quote } from "../../../errors.js";
import { parseJson, stringifyJson } from "../../../formats/json.js";
import { decodeIndexHead } from "../../../formats/stored/index-page.js";
import { keyFromBytes, type Key } from "../../../storage/ordered-store.js";
import type { Edit } from "../../../versions/instance-version.js";
import { KeyClass, uint8 } from "../../../versions/keys.js";
import { Log } from "../../../versions/log/records.js";
import type { Revision } from "../../../versions/log/revisions.js";
import type { View } from "../../../versions/log/view.js";
import { headKey } from "../keys.js";
import type { Volume } from "../volume.js";

export interface Retry {
  readonly key: string;
  /** A digest of the request, which a retry must share. */
  readonly request: string;
}

export interface Safeguards {
  /** The bodies that the edit touches. */
  bodies(view: View): Iterable<bigint> | Promise<Iterable<bigint>>;
  /** None of them may have changed after this mutation. */
  readonly unchangedAfter: number | undefined;
  readonly retry: Retry | undefined;
}

interface Answer<T> {
  readonly request: string;
  readonly result: T;
}

function answerKey({ key }: Retry): Key {
  return uint8(KeyClass.RetryAnswer) + keyFromBytes(createHash("sha256").update(key).digest());
}

async function earlierAnswer<T>(view: View, retry: Retry | undefined): Promise<Answer<T> | undefined> {
  const row = retry && (await view.get(answerKey(retry)));
  const answer = row && (parseJson(row.toString()) as Answer<T>);
  if (retry && answer && answer.request !== retry.request)
    throw new ConflictError(`the Idempotency-Key ${quote(retry.key)} has been used for another request`);
  return answer;
}

async function refuseIfChanged(view: View, guards: Safeguards): Promise<void> {
  const { unchangedAfter } = guards;
  if (unchangedAfter === undefined) return;
  const bodies = [...(await guards.bodies(view))];
  for (const [index, revision] of (await view.revisions(bodies.map(headKey))).entries())
    if (revision && revision.mutationId > unchangedAfter) {
      const changed = await lastChangeOf(view, revision);
      if (changed > unchangedAfter)
        throw new ConflictError(
          `label ${bodies[index]} has changed after mutation ${unchangedAfter}, in mutation ${changed}`,
        );
    }
}

/** A body that an import wrote last changed on the source, in the mutation that GET lastmod gives. */
async function lastChangeOf(view: View, { mutationId, value }: Revision): Promise<number> {
  const record = await new Log(view.rows, view.repoId, view.mutationId).record(mutationId);
  return record?.importing && value ? Number(decodeIndexHead(value).lastEdit.mutationId) : mutationId;
}

/** `run` makes one commit. Its result is stored with that as JSON, so a retry may get a number where it had a bigint. */
export async function editSafely<T>(
  volume: Volume,
  guards: Safeguards,
  run: (volume: Volume) => Promise<T>,
): Promise<T> {
  const { retry } = guards;
  if (!retry && guards.unchangedAfter === undefined) return run(volume);
  const guarded =
    <R>(edit: Edit<R>): Edit<R> =>
    async (tx, draft) => {
      if (await earlierAnswer(tx, retry)) throw new InvalidInputError("the same request has just been made");
      await refuseIfChanged(tx, guards);
      const result = await edit(tx, draft);
      const wrote = draft.nextMutationId > draft.mutationId;
      if (retry && wrote)
        tx.putShared(answerKey(retry), Buffer.from(stringifyJson({ request: retry.request, result })));
      return result;
    };

  const earlier = await earlierAnswer<T>(volume.view, retry);
  if (earlier) return earlier.result;
  try {
    return await run(volume.wrapping(guarded));
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    // The cause may be that the request's twin, or a rival's edit, came first.
    const now = volume.at.latestView();
    const twin = await earlierAnswer<T>(now, retry);
    if (twin) return twin.result;
    await refuseIfChanged(now, guards);
    throw error;
  }
}
