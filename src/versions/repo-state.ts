// What a repo keeps in memory: its properties, its DAG and its instances. Each is also a revisioned JSON row.
import { flatten } from "../concurrency.js";
import { withPrefix } from "../storage/ordered-store.js";
import { KeyClass, NO_INSTANCE, uint32, uint8 } from "./keys.js";
import { Transaction, type Draft } from "./log/draft.js";
import { NOBODY } from "./log/records.js";
import { Ancestry } from "./log/revisions.js";
import { View, type Snapshot, type VisibleEntry } from "./log/view.js";

export interface RepoProperties {
  readonly alias: string;
  readonly description: string;
  readonly log: readonly string[];
  /** Set if the repo was imported from another server. */
  readonly origin?: Origin;
}

export interface Origin {
  /** The first mutation id of this server. Lower ones are the source's. */
  readonly firstOwnId: number;
  /** How many times a comparison of everything has been begun, and whether the last has yet to end. */
  readonly fullPass: number;
  readonly inFullPass: boolean;
}

export interface Version {
  /** Versions are numbered from 1 in the order of their creation, so a parent's number is below its child's. */
  readonly id: number;
  /** For a tag, the tag itself. */
  readonly uuid: string;
  readonly parents: readonly number[];
  /** Empty for master. */
  readonly branch: string;
  readonly committed: boolean;
  readonly note: string;
  readonly log: readonly string[];
  readonly created: number;
  readonly updated: number;
  /** Its data is kept, and nothing names or lists it. */
  readonly hidden?: boolean;
  /** Whether it is a copy of a version on another server. */
  readonly imported?: boolean;
}

export interface Instance<Settings = unknown> {
  readonly id: number;
  readonly name: string;
  readonly typeName: string;
  readonly dataUuid: string;
  readonly versioned: boolean;
  readonly tags: Readonly<Record<string, string>>;
  /** The ids of the instances that it follows. */
  readonly syncs: readonly number[];
  readonly settings: Settings;
  /** For a copy, the id of the first instance in its line of copies. Such a family shares its packs. */
  readonly family?: number;
  /** Set while it is out of users' sight: before a copy is whole, and after a deletion. */
  readonly absent?: "copying" | "deleted" | "swept";
}

export interface RepoState {
  readonly properties: RepoProperties;
  /** Version `id` is at `id - 1`. */
  readonly versions: readonly Version[];
  readonly instances: readonly Instance[];
  /** They keep their rows, so that no id is used twice. */
  readonly absentInstances: readonly Instance[];
}

/** The server's record of a repo. It alone makes the repo exist, so that creating one is a single commit. */
export interface Registration {
  readonly id: number;
  readonly root: string;
  readonly alias: string;
  readonly description: string;
  readonly created: number;
  /** A digest of what must be given to delete or rename. */
  readonly passcode?: string;
  readonly absent?: "deleted" | "swept";
}

export const ROOT_VERSION = 1;

function rowsOf(snapshot: Snapshot<unknown>, keyClass: number): Promise<VisibleEntry[]> {
  return flatten(View.of(snapshot, NO_INSTANCE, Ancestry.SHARED).scan(withPrefix(uint8(keyClass))));
}

export async function readJsonRows<T>(snapshot: Snapshot<unknown>, keyClass: number): Promise<T[]> {
  return (await rowsOf(snapshot, keyClass)).map(({ value }) => JSON.parse(value.toString()) as T);
}

export function writeJsonRow(draft: Draft<unknown>, keyClass: number, id: number, value: object): void {
  const tx = new Transaction(draft, NO_INSTANCE, Ancestry.SHARED, NOBODY);
  tx.put(uint8(keyClass) + uint32(id), Buffer.from(JSON.stringify(value)));
}

export async function loadRepoState(snapshot: Snapshot<unknown>, registration: Registration): Promise<RepoState> {
  const { root: uuid, alias, description, created } = registration;
  const properties = await readJsonRows<RepoProperties>(snapshot, KeyClass.RepoProperties);
  const versions = await readJsonRows<Version>(snapshot, KeyClass.Version);
  const root = {
    id: ROOT_VERSION,
    uuid,
    parents: [],
    branch: "",
    committed: false,
    note: "",
    log: [],
    created,
    updated: created,
  };
  return {
    properties: properties.at(0) ?? { alias, description, log: [] },
    // A root that has children has been committed, and so has a row.
    versions: versions.length > 0 ? versions : [root],
    ...byPresence(await readJsonRows<Instance>(snapshot, KeyClass.Instance)),
  };
}

/** The mutation since which the state has been as it is, or 0. The state's rows are never deleted, so they show every change. */
export async function lastChangeOfState(snapshot: Snapshot<unknown>): Promise<number> {
  const classes = [KeyClass.RepoProperties, KeyClass.Version, KeyClass.Instance];
  const rows = await Promise.all(classes.map((keyClass) => rowsOf(snapshot, keyClass)));
  return rows.flat().reduce((last, { mutationId }) => Math.max(last, mutationId), 0);
}

export function putProperties(draft: Draft<RepoState>, properties: RepoProperties): void {
  writeJsonRow(draft, KeyClass.RepoProperties, 0, properties);
  draft.state = { ...draft.state, properties };
}

export function putVersion(draft: Draft<RepoState>, version: Version): void {
  writeJsonRow(draft, KeyClass.Version, version.id, version);
  draft.state = { ...draft.state, versions: draft.state.versions.toSpliced(version.id - 1, 1, version) };
}

export function putInstance(draft: Draft<RepoState>, instance: Instance): void {
  writeJsonRow(draft, KeyClass.Instance, instance.id, instance);
  const others = allInstances(draft.state).filter(({ id }) => id !== instance.id);
  draft.state = { ...draft.state, ...byPresence([...others, instance].sort((a, b) => a.id - b.id)) };
}

export function allInstances({ instances, absentInstances }: RepoState): Instance[] {
  return [...instances, ...absentInstances];
}

function byPresence(all: readonly Instance[]): Pick<RepoState, "instances" | "absentInstances"> {
  return { instances: all.filter(({ absent }) => !absent), absentInstances: all.filter(({ absent }) => absent) };
}
