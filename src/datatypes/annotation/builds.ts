// What an instance derives from its leader is kept right by every commit, once it exists. For data that is older than the
// sync, each version has to build it, over many commits. A build has keys of its own, and no reader until it is complete.
import { InvalidInputError, quote } from "../../errors.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import type { Instance } from "../../versions/repo-state.js";
import { BUILD_KEY, SYNC_KEY } from "./keys.js";

export interface Build {
  /** The mutation that began it. */
  readonly id: number;
  /** The mutation that set the sync which it is for. */
  readonly sync: number;
  readonly complete: boolean;
}

/** The row that all versions share. */
interface Sync {
  readonly id: number;
  /** With no data before it, every version has a complete build from the start. */
  readonly fromStart: boolean;
}

const encode = (row: Build | Sync): Buffer => Buffer.from(JSON.stringify(row));
const decode = (row: Buffer | undefined): unknown => row && JSON.parse(row.toString());

/** Undefined if this version has not begun one. */
export async function readBuild(view: View): Promise<Build | undefined> {
  const [sync, build] = (await view.getMany([SYNC_KEY, BUILD_KEY])).map(decode) as [Sync?, Build?];
  if (build && build.sync === sync?.id) return build;
  return sync?.fromStart ? { id: sync.id, sync: sync.id, complete: true } : undefined;
}

export async function requireComplete(view: View, { name }: Instance): Promise<Build> {
  const build = await readBuild(view);
  if (build?.complete) return build;
  throw new InvalidInputError(
    `${quote(name)} has data from before its sync that this version has not yet indexed by body; ` +
      "unless that is under way, POST its reload",
  );
}

/** Outdates the builds of all versions. */
export function markSync(tx: Transaction, fromStart: boolean): void {
  tx.putShared(SYNC_KEY, encode({ id: tx.mutationId, fromStart }));
}

/** Does nothing if this version has begun one. */
export async function beginBuild(tx: Transaction): Promise<Build> {
  const begun = await readBuild(tx);
  if (begun) return begun;
  const build = putNewBuild(tx, await syncOf(tx));
  tx.log("reload");
  return build;
}

/** Does nothing if another sync has outdated the build. */
export async function completeBuild(tx: Transaction, { id }: Build): Promise<void> {
  const build = await readBuild(tx);
  if (build?.id !== id || build.complete) return;
  tx.put(BUILD_KEY, encode({ ...build, complete: true }));
  tx.log("reload");
}

async function syncOf(view: View): Promise<number> {
  return (decode(await view.get(SYNC_KEY)) as Sync).id;
}

function putNewBuild(tx: Transaction, sync: number): Build {
  const build = { id: tx.mutationId, sync, complete: false };
  tx.put(BUILD_KEY, encode(build));
  return build;
}

/** Settles a version merge by giving up the sides' builds for an empty one. */
export async function buildingAfresh(merged: View): Promise<(tx: Transaction) => void> {
  const sync = await syncOf(merged);
  return (tx) => void putNewBuild(tx, sync);
}

/** The build that all sides of a version merge inherited complete, if there is one. Only then can their rows be joined. */
export async function sharedBuild(sides: readonly View[]): Promise<Build | undefined> {
  const [first, ...others] = await Promise.all(sides.map(readBuild));
  if (!first?.complete || others.some((other) => other?.id !== first.id)) return undefined;
  if (first.id === first.sync) return first;
  const revisions = await Promise.all(sides.map((side) => side.revisions([BUILD_KEY])));
  return new Set(revisions.map(([revision]) => revision?.mutationId)).size === 1 ? first : undefined;
}

/** A leader's edit could not be followed in one commit if only one of the two had versions. */
export function refuseMixedVersioning(follower: Instance, leader: Instance | undefined): void {
  if (!leader || leader.versioned === follower.versioned) return;
  const [versioned, unversioned] = leader.versioned ? [leader, follower] : [follower, leader];
  throw new InvalidInputError(
    `${quote(follower.name)} cannot follow ${quote(leader.name)}: ${quote(versioned.name)} is versioned, and ${quote(unversioned.name)} is not`,
  );
}

/** An instance at the same version, as it is now. */
export function latest(at: InstanceVersion, instance = at.instance, version = at.version): InstanceVersion {
  const { repo, caller } = at;
  const { snapshot } = repo;
  const current = snapshot.state.instances.find(({ id }) => id === instance.id) ?? instance;
  return new InstanceVersion({ repo, snapshot, version }, current, caller);
}

/** The instance in each version that can still be written, and that lacks a complete build. */
export async function* unbuiltVersions(at: InstanceVersion): AsyncGenerator<InstanceVersion> {
  const { versions } = at.repo.snapshot.state;
  const childless = !versions.some(({ parents }) => parents.includes(at.version.id));
  const writable = versions.filter(({ id, committed }) => !committed || (id === at.version.id && childless));
  for (const version of at.instance.versioned ? writable : [at.version]) {
    const there = latest(at, at.instance, version);
    if (there.instance.syncs.length > 0 && !(await readBuild(there.view))?.complete) yield there;
  }
}
