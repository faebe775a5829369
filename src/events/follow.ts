// Reading a repo's log as it grows. A follower asks the store for its next page, so a slow one holds nothing and delays nobody.
import { setTimeout as sleep } from "node:timers/promises";
import type { Fields, LogRecord } from "../versions/log/records.js";
import { logOf } from "../versions/log/view.js";
import { messageOf } from "../datatypes/mutations.js";
import { dataTypeNamed } from "../datatypes/registry.js";
import { allInstances, type Instance, type RepoState } from "../versions/repo-state.js";
import type { Repo } from "../versions/repo.js";

/** How often a follower looks for new commits. Looking costs no commit anything, and gathers a burst into one page. */
const POLL_MS = 50;

/** The server's own housekeeping, which changes nothing that a client can see. */
const HOUSEKEEPING = new Set([
  "compact-mapping",
  "condemn-packs",
  "settle-merge",
  "begin-copy",
  "copy-rows",
  "abandon-copy",
  "swept",
  "keep-message",
]);

export interface Change {
  readonly record: LogRecord;
  /** Undefined for a change to the repo itself. */
  readonly instance: Instance | undefined;
  /** As GET mutations gives it. */
  readonly message: Fields;
}

export interface Page {
  readonly changes: readonly Change[];
  /** The mutation after which the next page begins. */
  readonly last: number;
}

export function isListed({ action, importing }: LogRecord): boolean {
  return !importing && !HOUSEKEEPING.has(action);
}

export function changeOf(record: LogRecord, state: RepoState): Change {
  const instance = allInstances(state).find(({ id }) => id === record.instance);
  const action = instance && dataTypeNamed(instance.typeName).listedActions.get(record.action);
  return { record, instance, message: messageOf(record, action ?? record.action, state) };
}

/** The next changes after a mutation: a bounded number, or none. */
export async function pageAfter({ snapshot }: Repo, mutationId: number): Promise<Page> {
  const records = await logOf(snapshot).pageAfter(mutationId);
  const changes = records.filter(isListed).map((record) => changeOf(record, snapshot.state));
  return { changes, last: records.at(-1)?.mutationId ?? Math.max(mutationId, snapshot.mutationId) };
}

/** The message, with the instance that it is about. */
export function eventOf({ instance, message }: Change): Fields {
  return instance ? { ...message, Dataname: instance.name, DataUUID: instance.dataUuid } : message;
}

/** The changes after a mutation, up to the last that there is now. */
export async function* changesSoFar(repo: Repo, mutationId: number): AsyncGenerator<readonly Change[]> {
  for (let [after, end] = [mutationId, repo.snapshot.mutationId]; after < end;) {
    const page = await pageAfter(repo, after);
    yield page.changes;
    after = page.last;
  }
}

/** As `changesSoFar`, until the signal or the repo's deletion. While nothing happens it gives empty batches. */
export async function* followChanges(
  repo: Repo,
  mutationId: number,
  signal: AbortSignal,
): AsyncGenerator<readonly Change[]> {
  for (let after = mutationId; !signal.aborted && !repo.journal.isClosed;) {
    const page = await pageAfter(repo, after);
    yield page.changes;
    if ((after = page.last) >= repo.snapshot.mutationId) await sleep(POLL_MS);
  }
}
