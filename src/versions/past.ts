// A version at an earlier moment. Every revision carries its mutation id, so this is only a snapshot with a lower one.
import { LRUCache } from "lru-cache";
import { InvalidInputError, quote } from "../errors.js";
import { parseIsoTime } from "../formats/timestamps.js";
import type { Catalog } from "./catalog.js";
import { versionAt } from "./dag.js";
import { logOf, type Snapshot } from "./log/view.js";
import { lastChangeOfState, loadRepoState, type Registration, type RepoState } from "./repo-state.js";
import type { NamedVersion } from "./repo.js";

/** The id of the last mutation at a moment, which is a mutation id or a time. Each id of a commit stands for all of it. */
export async function mutationAt(snapshot: Snapshot<unknown>, moment: string): Promise<number> {
  if (!/^\d+$/.test(moment)) {
    const time = parseIsoTime(moment);
    if (time !== undefined) return logOf(snapshot).lastMutationAt(time);
    throw new InvalidInputError(
      `a moment is a mutation id, or a time such as 2026-03-01T12:00:00Z, not ${quote(moment)}`,
    );
  }
  if (Number(moment) > snapshot.mutationId)
    throw new InvalidInputError(`there is no mutation ${moment} yet; the last is ${snapshot.mutationId}`);
  return logOf(snapshot).endOfCommit(Number(moment));
}

/** `what` completes "cannot". */
export function refuseBeforeImport({ properties: { origin } }: RepoState, mutationId: number, what: string): void {
  if (origin && mutationId < origin.firstOwnId)
    throw new InvalidInputError(
      `cannot ${what}: that is before this repo was imported, in mutation ${origin.firstOwnId}. ` +
        "Imported records are an archive, and the states between them were not copied",
    );
}

/** A repo's state, and mutations between which it is known to have held. */
interface Era {
  readonly repoId: number;
  readonly first: number;
  readonly last: number;
  readonly state: RepoState;
}

export class Past {
  private readonly eras = new LRUCache<string, Era>({ max: 256 });

  constructor(private readonly catalog: Catalog) {}

  /** Takes what `Catalog.find` does, and that followed by `@MUTATION` or `@TIME`. */
  async find(name: string): Promise<NamedVersion> {
    const split = name.indexOf("@");
    if (split < 0) return this.catalog.find(name);
    const { repo, snapshot: now, version: named } = this.catalog.find(name.slice(0, split));
    const then = { ...now, mutationId: await mutationAt(now, name.slice(split + 1)) };
    refuseBeforeImport(now.state, then.mutationId, `read ${quote(name)}`);
    const state = await this.stateAt(then, repo.registration);

    // A version that did not yet exist stands for its line as that then was.
    let version = named;
    while (version.id > state.versions.length) {
      const parents = version.parents.map((id) => versionAt(now.state, id));
      version = parents.find(({ branch }) => branch === version.branch) ?? parents[0];
    }
    const snapshot = { ...then, state: underPresentNames(state, now.state) };
    return { repo, snapshot, version: versionAt(state, version.id), past: true };
  }

  private async stateAt(then: Snapshot<unknown>, registration: Registration): Promise<RepoState> {
    const { repoId, mutationId } = then;
    const known = this.eras.find((era) => era.repoId === repoId && era.first <= mutationId && mutationId <= era.last);
    if (known) return known.state;
    const [state, first] = await Promise.all([loadRepoState(then, registration), lastChangeOfState(then)]);
    this.eras.set(`${repoId}@${first}`, { repoId, first, last: mutationId, state });
    return state;
  }
}

/** Instances go by the names that they have now. One that has since been deleted has no past. */
function underPresentNames(then: RepoState, now: RepoState): RepoState {
  const names = new Map(now.instances.map(({ id, name }) => [id, name]));
  const instances = then.instances.flatMap((instance) => {
    const name = names.get(instance.id);
    return name === undefined ? [] : [{ ...instance, name }];
  });
  return { ...then, instances };
}
