// What DVID's clients read about repos and instances, in the shapes that they expect.
import { InvalidInputError, quote } from "../errors.js";
import type { Catalog } from "../versions/catalog.js";
import { tipOf } from "../versions/dag.js";
import { InstanceVersion } from "../versions/instance-version.js";
import { isReleased } from "../versions/releases.js";
import type { Instance, RepoState, Version } from "../versions/repo-state.js";
import type { Caller, NamedVersion } from "../versions/repo.js";
import { dataTypeNamed, typeUrl } from "./registry.js";

const isoTime = (time: number): string => new Date(time).toISOString();

/** DVID gives null for no tags. */
export function tagsOf({ tags }: Instance): object | null {
  return Object.keys(tags).length > 0 ? tags : null;
}

/** Reads the `Tags` setting: `name=value,name=value`. */
export function parseTags(text = ""): Record<string, string> {
  const pairs = text.split(",").filter(Boolean);
  const unnamed = pairs.find((pair) => pair.indexOf("=") < 1);
  if (unnamed) throw new InvalidInputError(`each of Tags must be name=value, not ${quote(unnamed)}`);
  return Object.fromEntries(pairs.map((pair) => [pair.slice(0, pair.indexOf("=")), pair.slice(pair.indexOf("=") + 1)]));
}

export async function instanceInfo(catalog: Catalog, at: InstanceVersion): Promise<object> {
  const { instance } = at;
  const type = dataTypeNamed(instance.typeName);
  const Base = {
    TypeName: type.name,
    TypeURL: typeUrl(type.name),
    TypeVersion: type.version,
    DataUUID: instance.dataUuid,
    Name: instance.name,
    RepoUUID: at.repo.registration.root,
    Compression: type.compression(instance.settings),
    Checksum: "CRC32 checksum",
    Syncs: at.snapshot.state.instances.filter(({ id }) => instance.syncs.includes(id)).map(({ name }) => name),
    Versioned: instance.versioned,
    KVStore: catalog.stores.main.description,
    LogStore: catalog.stores.main.description,
    Tags: tagsOf(instance),
  };
  const described = await type.describe(at);
  if (!isReleased(at.snapshot.state)) return { Base, ...described };
  const { Extended } = described as { Extended: Record<string, unknown> };
  return {
    Base: { ...Base, KVStore: "", LogStore: "" },
    ...described,
    Extended: publicPartOf(Extended, at.snapshot.state),
  };
}

/** Counters run over all versions, and so would tell of those that are not public. */
function publicPartOf({ MaxLabel, ...extended }: Record<string, unknown>, { versions }: RepoState): object {
  const uncounted = { ...extended, LastID: undefined, NextLabelCeiling: undefined };
  if (!MaxLabel) return uncounted;
  const shown = Object.entries(MaxLabel as Record<string, bigint>).filter(([id]) => !versions[Number(id) - 1].hidden);
  const MaxRepoLabel = shown.reduce((most, [, label]) => (label > most ? label : most), 0n);
  return { ...uncounted, MaxLabel: Object.fromEntries(shown), MaxRepoLabel, NextLabel: 0 };
}

/** Instances are described as they are at the tip of master. */
export async function repoInfo(
  catalog: Catalog,
  { repo, snapshot }: Omit<NamedVersion, "version">,
  caller: Caller,
): Promise<{ DataInstances: object; [field: string]: unknown }> {
  const { registration } = repo;
  const { properties, versions, instances } = snapshot.state;
  const tip = { repo, snapshot, version: tipOf(snapshot.state, "master") ?? versions[0] };
  const described = instances.map(
    async (instance) =>
      [instance.name, await instanceInfo(catalog, new InstanceVersion(tip, instance, caller))] as const,
  );
  return {
    Root: registration.root,
    Alias: properties.alias,
    Description: properties.description,
    Log: properties.log,
    Properties: {},
    DataInstances: Object.fromEntries(await Promise.all(described)),
    DAG: { Root: registration.root, Nodes: describeVersions(versions) },
    MutationID: snapshot.mutationId,
    SavedMutationID: snapshot.mutationId,
    Created: isoTime(registration.created),
    Updated: isoTime(Math.max(registration.created, snapshot.time)),
  };
}

function describeVersions(versions: readonly Version[]): object {
  const nodes = versions.map((version) => ({
    Branch: version.branch,
    Note: version.note,
    Log: version.log,
    UUID: version.uuid,
    VersionID: version.id,
    Locked: version.committed,
    Parents: version.parents,
    Children: [] as number[],
    Created: isoTime(version.created),
    Updated: isoTime(version.updated),
  }));
  const shown = versions.filter(({ hidden }) => !hidden);
  for (const { id, parents } of shown) for (const parent of parents) nodes[parent - 1].Children.push(id);
  return Object.fromEntries(shown.map(({ id, uuid }) => [uuid, nodes[id - 1]]));
}
