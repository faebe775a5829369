// The versions that anyone may read, as a repo that holds nothing else. See docs/access.md.
import { Turns } from "../concurrency.js";
import { StartupError } from "../errors.js";
import { withPrefix } from "../storage/ordered-store.js";
import type { Catalog } from "./catalog.js";
import { ancestryOf } from "./dag.js";
import { KeyClass, NO_INSTANCE, readUint32, readUint53, repoPrefix, Space, uint32, uint8 } from "./keys.js";
import type { LogRecord } from "./log/records.js";
import { Ancestry } from "./log/revisions.js";
import { firstIn } from "./log/rows.js";
import { logOf, View, type Snapshot } from "./log/view.js";
import { mutationAt, type Past } from "./past.js";
import { allInstances, type RepoState, type Version } from "./repo-state.js";
import type { NamedVersion, Repo } from "./repo.js";

/** A blob belongs to no version, whichever it was posted through. */
const BLOB = "post-blob";
/** As the index of records spells them. An import sets up every instance in the root, wherever its data lies. */
const IMPORTED_SETUP = /^<(post-info|post-sync|post-tags|import-counters|reload)$/;
/** It holds nothing but what follows from its leader. */
const DERIVED_TYPE = "labelsz";

interface ReleasedState extends RepoState {
  readonly released: true;
}

/** Whether this is only the public part of a repo. What counts over all versions must then be left out. */
export function isReleased(state: RepoState): state is ReleasedState {
  return "released" in state;
}

/** What the public versions hold. */
interface Content {
  readonly versions: ReadonlySet<number>;
  /** The versioned ones that have been written in one of the versions. */
  readonly instances: ReadonlySet<number>;
  /** The last mutation that changed one of them. */
  readonly mutationId: number;
}

interface Survey {
  /** The repo as it was when this was last known to hold. */
  readonly of: Snapshot<RepoState>;
  readonly content: Content;
  readonly shown: Snapshot<RepoState>;
}

/**
 * The public part of one repo. It is read as of the last change to a public version, so that what all versions share,
 * such as settings and counters, does not move with later work.
 */
export class Release {
  private readonly surveying = new Turns();
  private survey: Survey | undefined;

  constructor(
    readonly repo: Repo,
    private readonly past: Past,
    /** The numbers of the versions that were named. Their ancestors are public too. */
    private readonly named: readonly number[],
  ) {}

  async snapshot(): Promise<Snapshot<RepoState>> {
    return (await this.current()).shown;
  }

  /** A moment after the last public change reads as that change does. */
  async at({ uuid }: Version, moment: string): Promise<NamedVersion> {
    const { content, shown } = await this.current();
    const isLater = /^\d+$/.test(moment) && Number(moment) > shown.mutationId;
    const then = await this.past.find(`${uuid}@${isLater ? shown.mutationId : await mutationAt(shown, moment)}`);
    return { ...then, snapshot: { ...then.snapshot, time: shown.time, state: cutTo(content, then.snapshot.state) } };
  }

  private async current(): Promise<Survey> {
    if (this.survey?.of === this.repo.snapshot) return this.survey;
    return this.surveying.take(async () => {
      const [known, now] = [this.survey, this.repo.snapshot];
      return (this.survey = known && (await stillHolds(known, now)) ? { ...known, of: now } : await this.look(now));
    });
  }

  private async look(now: Snapshot<RepoState>): Promise<Survey> {
    const content = await contentOf(now, this.named);
    const { snapshot: then } = await this.past.find(`${this.repo.registration.root}@${content.mutationId}`);
    const { time } = (await logOf(now).record(content.mutationId)) ?? then;
    const state = cutTo(content, { ...then.state, properties: now.state.properties });
    return { of: now, content, shown: { ...then, time, state } };
  }
}

/** Each UUID must be a whole one, of a committed version. */
export function openReleases(catalog: Catalog, past: Past, uuids: readonly string[]): Release[] {
  const missing = new Set(uuids);
  const releases = catalog.repos.flatMap((repo) => {
    const named = repo.snapshot.state.versions.filter(
      ({ uuid, committed, hidden }) => committed && !hidden && missing.delete(uuid),
    );
    const ids = named.map(({ id }) => id);
    return ids.length > 0 ? [new Release(repo, past, ids)] : [];
  });
  for (const uuid of missing)
    throw new StartupError(`"public_versions" under [auth] has ${uuid}, which is not a committed version; remove it`);
  return releases;
}

/** Work in other versions changes nothing here. After much of it, looking afresh is quicker than reading the log. */
async function stillHolds({ of: before, content }: Survey, now: Snapshot<RepoState>): Promise<boolean> {
  if (before.state !== now.state) return false;
  const records = await logOf(now).pageAfter(before.mutationId);
  const isPublic = ({ version }: LogRecord): boolean => content.versions.has(version);
  return (records.at(-1) ?? before).mutationId === now.mutationId && !records.some(isPublic);
}

async function contentOf(snapshot: Snapshot<RepoState>, named: readonly number[]): Promise<Content> {
  const { state, rows, repoId } = snapshot;
  const parents = named.filter((id) => !state.versions[id - 1].hidden);
  const descendant = { id: state.versions.length + 1, parents };
  const versions = new Set(ancestryOf(state, descendant).versions());
  versions.delete(descendant.id);

  const keys = [...versions].map((id) => uint8(KeyClass.Version) + uint32(id));
  const ownRows = await View.of(snapshot, NO_INSTANCE, Ancestry.SHARED).revisions(keys);
  let mutationId = ownRows.reduce((last, row) => Math.max(last, row?.mutationId ?? 0), 0);
  const [instances, setUp] = [new Set<number>(), new Set<number>()];
  // Their records are the root's, through whichever version they were written.
  const unversioned = new Set(allInstances(state).flatMap(({ id, versioned }) => (versioned ? [] : [id])));
  // The index of records is by version, instance and mutation id. This seeks the last entry of each instance in turn.
  for (const version of versions) {
    const prefix = repoPrefix(Space.RecordIndex, repoId) + uint32(version);
    for (let { before } = withPrefix(prefix); ;) {
      const entry = await firstIn(rows, { from: prefix, before, reverse: true });
      if (!entry) break;
      const [instance, id] = [readUint32(entry.key, prefix.length), readUint53(entry.key, prefix.length + 4)];
      const action = entry.value.toString();
      before = unversioned.has(instance) ? prefix + uint32(instance) : entry.key;
      if (unversioned.has(instance) || id > snapshot.mutationId || action.endsWith(BLOB)) continue;
      mutationId = Math.max(mutationId, id);
      (IMPORTED_SETUP.test(action) ? setUp : instances).add(instance);
      if (instances.has(instance)) before = prefix + uint32(instance);
    }
  }
  for (const { id, typeName, syncs } of state.instances)
    if (setUp.has(id) && typeName === DERIVED_TYPE && syncs.some((leader) => instances.has(leader))) instances.add(id);
  return { versions, instances, mutationId: versions.size > 0 ? mutationId : snapshot.mutationId };
}

/** The repo's log is left out, since it tells of all versions. */
function cutTo(content: Content, { properties, versions, instances }: RepoState): ReleasedState {
  return {
    released: true,
    properties: { ...properties, log: [] },
    versions: versions.map((version) => (content.versions.has(version.id) ? version : { ...version, hidden: true })),
    instances: instances.filter(({ id }) => content.instances.has(id)),
    absentInstances: [],
  };
}
