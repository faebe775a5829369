// Changes to a repo's properties and DAG. Each is one commit, logged with the action and fields of DVID's Kafka message.
import { InvalidInputError, quote } from "../errors.js";
import { rfc3339 } from "../formats/timestamps.js";
import type { Catalog } from "./catalog.js";
import { tipOf, versionAt } from "./dag.js";
import { NO_INSTANCE, SHARED_VERSION } from "./keys.js";
import type { Draft } from "./log/draft.js";
import type { Author, Fields } from "./log/records.js";
import {
  allInstances,
  putInstance,
  putProperties,
  putVersion,
  type Instance,
  type RepoState,
  type Version,
} from "./repo-state.js";
import type { Caller, NamedVersion, Repo } from "./repo.js";
import { checkName, newUuid, parseUuid, VERSION_SYNTAX } from "./version-names.js";

export function logRepoEdit(
  draft: Draft<RepoState>,
  { user, app, importing }: Author,
  action: string,
  fields: Fields,
): void {
  draft.log({ instance: NO_INSTANCE, version: SHARED_VERSION, action, user, app, importing, fields });
}

export function refuseCommitted(version: Version, caller: Caller): void {
  if (version.committed && !caller.mayWriteCommitted)
    throw new InvalidInputError(
      `cannot write to locked node ${version.uuid}, which is committed; write to a child of it`,
    );
}

function withEntries(draft: Draft<RepoState>, log: readonly string[], entries: readonly string[]): string[] {
  return [...log, ...entries.map((entry) => `${rfc3339(draft.time)}  ${entry}`)];
}

export function addToRepoLog(draft: Draft<RepoState>, entries: readonly string[]): void {
  const { properties } = draft.state;
  putProperties(draft, { ...properties, log: withEntries(draft, properties.log, entries) });
}

export function describeRepo(
  repo: Repo,
  author: Author,
  change: { alias?: string; description?: string },
): Promise<void> {
  return repo.journal.commit((draft) => {
    const { properties } = draft.state;
    const { alias = properties.alias, description = properties.description } = change;
    putProperties(draft, { ...properties, alias, description });
    logRepoEdit(draft, author, "repoinfo", { Alias: alias, Description: description });
  });
}

export function appendRepoLog(repo: Repo, author: Author, entries: readonly string[]): Promise<void> {
  return repo.journal.commit((draft) => {
    addToRepoLog(draft, entries);
    logRepoEdit(draft, author, "repolog", { Log: entries });
  });
}

export function checkInstanceName({ instances }: RepoState, name: string): void {
  checkName(name, "an instance's name", "/");
  if (instances.some((other) => other.name === name))
    throw new InvalidInputError(`an instance named ${quote(name)} already exists in this repo`);
}

export type NewInstance = Pick<Instance, "name" | "typeName" | "versioned" | "tags" | "settings">;

export function createInstance({ repo, version }: NamedVersion, caller: Caller, spec: NewInstance): Promise<void> {
  const { name, typeName } = spec;
  return repo.journal.commit((draft) => {
    refuseCommitted(versionAt(draft.state, version.id), caller);
    checkInstanceName(draft.state, name);
    putInstance(draft, { id: allInstances(draft.state).length + 1, dataUuid: newUuid(), syncs: [], ...spec });
    addToRepoLog(draft, [`New data instance ${JSON.stringify(name)} of type "${typeName}"`]);
    logRepoEdit(draft, caller, "newinstance", { UUID: version.uuid, Typename: typeName, Dataname: name });
  });
}

function editVersion(
  { repo, version }: NamedVersion,
  caller: Caller,
  action: string,
  fields: Fields,
  change: (current: Version, draft: Draft<RepoState>) => Partial<Version>,
): Promise<void> {
  return repo.journal.commit((draft) => {
    const current = versionAt(draft.state, version.id);
    const changed = { ...current, ...change(current, draft), updated: draft.time };
    refuseCommitted(current, caller);
    putVersion(draft, changed);
    logRepoEdit(draft, caller, action, { UUID: version.uuid, ...fields });
  });
}

export function setNote(named: NamedVersion, caller: Caller, note: string): Promise<void> {
  return editVersion(named, caller, "nodenote", { Note: note }, () => ({ note }));
}

export function appendVersionLog(named: NamedVersion, caller: Caller, entries: readonly string[]): Promise<void> {
  return editVersion(named, caller, "nodelog", { Log: entries }, ({ log }, draft) => ({
    log: withEntries(draft, log, entries),
  }));
}

/** An empty note keeps the one that the version has. */
export function commitVersion(
  named: NamedVersion,
  caller: Caller,
  note: string,
  entries: readonly string[],
): Promise<void> {
  return editVersion(named, caller, "commit", { Note: note, Log: entries }, (current, draft) => {
    if (current.committed)
      throw new InvalidInputError(`cannot commit locked node ${current.uuid}: it is already committed`);
    return { committed: true, note: note || current.note, log: withEntries(draft, current.log, entries) };
  });
}

export function addVersion(
  draft: Draft<RepoState>,
  spec: Pick<Version, "uuid" | "parents" | "branch" | "note"> & { committed?: boolean },
): Version {
  const { time } = draft;
  const version = {
    id: draft.state.versions.length + 1,
    committed: false,
    log: [],
    created: time,
    updated: time,
    ...spec,
  };
  putVersion(draft, version);
  return version;
}

export function refuseOpenParent(parent: Version): void {
  if (parent.hidden) throw new InvalidInputError(`version ${parent.uuid} has been hidden`);
  if (!parent.committed)
    throw new InvalidInputError(`version ${parent.uuid} must be committed before it can have a child`);
}

export interface NewChild {
  readonly note: string;
  /** The parent's, if left out. */
  readonly branch?: string;
  readonly uuid?: string;
}

/** Gives the child's UUID. */
export function createChild(catalog: Catalog, named: NamedVersion, author: Author, child: NewChild): Promise<string> {
  const { note, branch } = child;
  if (branch === "" || branch === "master")
    throw new InvalidInputError('a new branch needs a name other than "master"; POST newversion continues a branch');
  if (branch) checkName(branch, "a branch's name", VERSION_SYNTAX);
  const spec = { note, branch: branch ?? named.version.branch, chosen: child.uuid ? parseUuid(child.uuid) : undefined };
  return addChild(catalog, named, author, branch ? "branch" : "newversion", spec, branch ? { Branch: branch } : {});
}

/** As in DVID, a tag is a committed child on a branch of its own, with the tag as its UUID. */
export function createTag(
  catalog: Catalog,
  named: NamedVersion,
  author: Author,
  tag: string,
  note: string,
): Promise<string> {
  const branch = `tag-${checkName(tag, "a tag", VERSION_SYNTAX)}`;
  const described = note || `Tag of version ${named.version.uuid} with ${JSON.stringify(tag)}`;
  const spec = { note: described, branch, chosen: tag, committed: true };
  return addChild(catalog, named, author, "tag", spec, { Branch: branch, Tag: tag });
}

async function addChild(
  catalog: Catalog,
  { repo, version }: NamedVersion,
  author: Author,
  action: string,
  { chosen, ...spec }: { note: string; branch: string; chosen: string | undefined; committed?: boolean },
  fields: Fields,
): Promise<string> {
  const uuid = chosen ?? newUuid();
  const check = (state: RepoState): void => {
    refuseOpenParent(versionAt(state, version.id));
    if (chosen && state.versions.some((other) => other.uuid === uuid))
      throw new InvalidInputError(`${quote(uuid)} already names a version`);
    const tip = tipOf(state, spec.branch);
    if (tip && tip.id !== version.id)
      throw new InvalidInputError(
        `branch ${quote(spec.branch || "master")} already goes on to ${tip.uuid}; start one with another name`,
      );
  };
  if (chosen) {
    check(repo.snapshot.state);
    await catalog.claimName(uuid, repo, author);
  }
  await repo.journal.commit((draft) => {
    check(draft.state);
    addVersion(draft, { ...spec, uuid, parents: [version.id] });
    logRepoEdit(draft, author, action, { Parent: version.uuid, Child: uuid, Note: spec.note, ...fields });
  });
  return uuid;
}
