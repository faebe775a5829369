// Which versions a caller can name. One that is out of its sight is refused just as one that does not exist.
import { ForbiddenError, InvalidInputError, quote, UnauthenticatedError } from "../../errors.js";
import type { Catalog } from "../../versions/catalog.js";
import { tipOf, versionAt, versionsOfBranch } from "../../versions/dag.js";
import type { Past } from "../../versions/past.js";
import type { Release } from "../../versions/releases.js";
import type { Version } from "../../versions/repo-state.js";
import type { NamedVersion } from "../../versions/repo.js";
import { NameIndex } from "../../versions/version-names.js";
import type { Grant } from "./grant.js";

export type SeenRepo = Omit<NamedVersion, "version">;

export interface Scope {
  repos(): Promise<SeenRepo[]>;
  /** Takes what `Past.find` does. */
  find(name: string): Promise<NamedVersion>;
}

export function tokenNeeded(): UnauthenticatedError {
  return new UnauthenticatedError('this needs a token; send the header "Authorization: Bearer TOKEN"');
}

export function wholeScope(catalog: Catalog, past: Past): Scope {
  return {
    repos: () => Promise.resolve(catalog.repos.map((repo) => ({ repo, snapshot: repo.snapshot }))),
    find: (name) => past.find(name),
  };
}

const indices = new WeakMap<readonly Version[], NameIndex<Version>>();

/** Undefined unless exactly one version fits. */
function versionIn({ snapshot: { state } }: SeenRepo, beginning: string): Version | undefined {
  let names = indices.get(state.versions);
  if (!names) {
    indices.set(state.versions, (names = new NameIndex()));
    for (const version of state.versions) if (!version.hidden) names.add(version.uuid, version);
  }
  try {
    return names.find(beginning);
  } catch (error) {
    if (error instanceof InvalidInputError) return undefined;
    throw error;
  }
}

/** The repos of a token that is not for the whole server, and the public versions of all others. */
export class NarrowScope implements Scope {
  constructor(
    private readonly grant: Grant | undefined,
    private readonly catalog: Catalog,
    private readonly past: Past,
    private readonly releases: readonly Release[],
  ) {}

  async repos(): Promise<(SeenRepo & { release?: Release })[]> {
    const seen = [];
    for (const repo of this.catalog.repos) {
      const release = this.releases.find((candidate) => candidate.repo === repo);
      if (this.grant?.repos?.includes(repo.registration.root)) seen.push({ repo, snapshot: repo.snapshot });
      else if (release) seen.push({ repo, snapshot: await release.snapshot(), release });
    }
    return seen.filter(({ snapshot }) => !snapshot.state.versions[0].hidden);
  }

  async find(name: string): Promise<NamedVersion> {
    const parts = /^([^:@]*)(?::([^:~@]*)(?:~(\d+))?)?(?:@(.*))?$/s.exec(name) ?? this.refuse(name);
    const [, beginning = "", branch, back, moment] = parts as (string | undefined)[];
    const fitting = (await this.repos()).flatMap((seen) => {
      const version = beginning ? versionIn(seen, beginning) : versionAt(seen.snapshot.state, 1);
      return version ? [{ ...seen, version }] : [];
    });
    const found = fitting.length === 1 ? fitting[0] : fitting.find(({ version }) => version.uuid === beginning);
    const { release, ...named } = found ?? this.refuse(name);
    if (!release) return this.past.find(named.version.uuid + name.slice(beginning.length));

    const { state } = named.snapshot;
    const onBranch = (line: string): Version | undefined =>
      back ? versionsOfBranch(state, line).at(Number(back)) : tipOf(state, line);
    const version = branch ? (onBranch(branch) ?? this.refuse(name)) : named.version;
    return moment === undefined ? { ...named, version } : release.at(version, moment);
  }

  private refuse(name: string): never {
    if (!this.grant) throw tokenNeeded();
    throw new ForbiddenError(`${quote(name)} does not name one version of a repo that this token is for`);
  }
}
