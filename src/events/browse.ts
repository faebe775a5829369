// Reading a repo's log a page at a time, in either direction. A page costs the same however long the log is.
import { flatten } from "../concurrency.js";
import { BodyEdits } from "../datatypes/labelmap/history/edits.js";
import { EDIT_ACTIONS } from "../datatypes/labelmap/volume.js";
import { isJsonObject } from "../formats/json.js";
import type { Key } from "../storage/ordered-store.js";
import { readUint53 } from "../versions/keys.js";
import { recordIndexKey, recordKey, type Fields, type LogRecord } from "../versions/log/records.js";
import { logOf, View } from "../versions/log/view.js";
import { ROOT_VERSION, type Instance } from "../versions/repo-state.js";
import type { NamedVersion } from "../versions/repo.js";
import { changeOf, eventOf, isListed } from "./follow.js";

/** One request looks at no more records than this, so that a filter that matches nothing is quick too. */
const RECORDS_IN_SEARCH = 20_000;
const RECORDS_AT_ONCE = 250;
const ITEMS_IN_LIST = 20;

/** The records between two mutation ids, neither included. */
export interface Span {
  readonly after: number;
  readonly before: number;
  readonly oldestFirst?: boolean;
  /** Only its changes, in the version and its ancestors. */
  readonly instance?: Instance;
}

export interface Search extends Span {
  readonly limit: number;
  readonly user?: string;
  /** A body of the instance. */
  readonly body?: bigint;
}

function viewOf({ repo, snapshot, version }: NamedVersion, instance: Instance): View {
  const seen = instance.versioned ? version : snapshot.state.versions[ROOT_VERSION - 1];
  return View.of(snapshot, instance.id, repo.ancestryOf(seen));
}

/** The first ids of a span, in its order. */
async function nextIds(named: NamedVersion, span: Span): Promise<number[]> {
  const [{ rows, repoId }, { instance, oldestFirst }] = [named.snapshot, span];
  let { after, before } = span;
  const idsUnder = async (keyOf: (mutationId: number) => Key): Promise<number[]> => {
    if (after + 1 >= before) return [];
    const range = { from: keyOf(after + 1), before: keyOf(before), reverse: !oldestFirst, limit: RECORDS_AT_ONCE };
    return (await flatten(rows.scan(range))).map(({ key }) => readUint53(key, key.length - 8));
  };
  if (!instance) return idsUnder((mutationId) => recordKey(repoId, mutationId));

  const inOrder = (a: number, b: number): number => (oldestFirst ? a - b : b - a);
  let ids: number[] = [];
  for (const version of viewOf(named, instance).ancestry.versions().sort(inOrder)) {
    const own = await idsUnder((mutationId) =>
      recordIndexKey(repoId, { version, instance: instance.id, mutationId } as LogRecord),
    );
    ids = [...ids, ...own].sort(inOrder).slice(0, RECORDS_AT_ONCE);
    // Once there are enough, another version matters only for those that come sooner.
    if (ids.length < RECORDS_AT_ONCE) continue;
    if (oldestFirst) before = ids[ids.length - 1];
    else after = ids[ids.length - 1];
  }
  return ids;
}

/** Visits records until `visit` gives false or the search is spent. Gives the last id visited, if the span may hold more. */
async function walk(
  named: NamedVersion,
  span: Span,
  visit: (record: LogRecord) => boolean,
): Promise<number | undefined> {
  let last: number | undefined;
  for (let seen = 0; seen < RECORDS_IN_SEARCH; seen += RECORDS_AT_ONCE) {
    const ids = await nextIds(named, { ...span, ...(last && { [span.oldestFirst ? "after" : "before"]: last }) });
    for (const record of await logOf(named.snapshot).recordsNumbered(ids)) {
      if (isListed(record) && !visit(record)) return last;
      last = record.mutationId;
    }
    if (ids.length < RECORDS_AT_ONCE) return undefined;
  }
  return last;
}

/** A cleave can name a million supervoxels. */
function abridged(event: Fields): Fields {
  const [kept, Lengths]: [Record<string, unknown>, Record<string, number>] = [{}, {}];
  for (const [name, value] of Object.entries(event)) {
    if (Array.isArray(value) && value.length > ITEMS_IN_LIST) Lengths[name] = value.length;
    if (!isJsonObject(value)) kept[name] = Array.isArray(value) ? value.slice(0, ITEMS_IN_LIST) : value;
  }
  return Object.keys(Lengths).length > 0 ? { ...kept, Lengths } : kept;
}

export async function searchLog(named: NamedVersion, search: Search): Promise<{ Events: Fields[]; Next?: number }> {
  const [{ instance, body, user, limit }, { snapshot }] = [search, named];
  const Events: Fields[] = [];
  const visit = (record: LogRecord): boolean => {
    if (user !== undefined && record.user !== user) return true;
    if (Events.length === limit) return false;
    const event = abridged(eventOf(changeOf(instance ? { ...record, instance: instance.id } : record, snapshot.state)));
    Events.push("message" in record ? { ...event, MutationID: record.mutationId, Imported: true } : event);
    return true;
  };
  if (!instance || body === undefined) return { Events, Next: await walk(named, search, visit) };

  const all = await new BodyEdits(viewOf(named, instance), logOf(snapshot)).since(body, search.after);
  const edits = all.filter(({ mutationId }) => mutationId < search.before);
  const isWhole = (search.oldestFirst ? edits : edits.reverse()).every(visit);
  return { Events, Next: isWhole ? undefined : (Events[limit - 1].MutationID as number) };
}

export interface EditCount {
  /** In UTC, as 2026-03-01. */
  readonly Day: string;
  readonly User: string;
  Edits: number;
}

export async function countEdits(named: NamedVersion, span: Span): Promise<{ Counts: EditCount[]; Next?: number }> {
  const [counts, edits] = [new Map<string, EditCount>(), new Set<string>(EDIT_ACTIONS)];
  const Next = await walk(named, span, ({ action, time, user: User }) => {
    if (!edits.has(action)) return true;
    const Day = new Date(time).toISOString().slice(0, 10);
    const count = counts.get(Day + User) ?? { Day, User, Edits: 0 };
    counts.set(Day + User, count);
    count.Edits++;
    return true;
  });
  return { Counts: [...counts.values()], Next };
}
