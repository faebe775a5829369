// A repo that is a copy of one on another server. Each function can be repeated, and then changes only what differs.
import { isDeepStrictEqual } from "node:util";
import { InvalidInputError, quote } from "../../errors.js";
import type { Catalog } from "../catalog.js";
import type { Author } from "../log/records.js";
import { checkInstanceName, logRepoEdit, type NewInstance } from "../repo-edits.js";
import { allInstances, putInstance, putProperties, putVersion, type Origin } from "../repo-state.js";
import type { Repo } from "../repo.js";
import { checkName, VERSION_SYNTAX } from "../version-names.js";

/** The source can go on for this many mutations without reaching an id of ours. */
const ID_GAP = 1_000_000_000;

export interface SourceRepo {
  readonly root: string;
  readonly alias: string;
  readonly description: string;
  readonly log: readonly string[];
  readonly created: number;
  /** Its highest. */
  readonly mutationId: number;
  /** Begins or ends a comparison of everything. */
  readonly inFullPass?: boolean;
}

/** The source's lines, and then those that were added here. */
export function joinLogs(source: readonly string[], own: readonly string[]): string[] {
  const known = new Set(source);
  return [...source, ...own.filter((line) => !known.has(line))];
}

export async function importRepo(catalog: Catalog, author: Author, source: SourceRepo): Promise<Origin> {
  const { root, alias, description, created, mutationId } = source;
  checkName(root, "a root's UUID", VERSION_SYNTAX);
  const repo =
    catalog.repos.find(({ registration }) => registration.root === root) ??
    (await catalog.createRepo({ root, alias, description, created }, author));
  return repo.journal.commit(
    (draft) => {
      const { properties, versions } = draft.state;
      // One with no commit yet is what an interrupted import leaves.
      if (!properties.origin && draft.before.time > 0)
        throw new InvalidInputError(`this server has a repo ${root} of its own, which an import would overwrite`);
      const { firstOwnId = draft.mutationId, fullPass = 0, inFullPass: was = false } = properties.origin ?? {};
      if (mutationId >= firstOwnId)
        throw new InvalidInputError(
          `the source has reached mutation ${mutationId}, and this server's own ids for repo ${root} begin at ${firstOwnId}`,
        );
      const { inFullPass = was } = source;
      const origin = { firstOwnId, fullPass: inFullPass && !was ? fullPass + 1 : fullPass, inFullPass };
      const changed = { alias, description, log: joinLogs(source.log, properties.log), origin };
      if (isDeepStrictEqual(changed, properties) && draft.before.mutationId > mutationId + ID_GAP) return origin;
      if (!properties.origin) putVersion(draft, { ...versions[0], imported: true });
      putProperties(draft, changed);
      logRepoEdit(draft, author, "import-repo", { SourceMutationID: mutationId });
      return origin;
    },
    mutationId + ID_GAP + 1,
  );
}

/** An instance that has this data UUID takes the name and the tags, and keeps its settings. */
export function importInstance(repo: Repo, author: Author, source: NewInstance & { dataUuid: string }): Promise<void> {
  const { name, tags, dataUuid } = source;
  checkName(dataUuid, "a data UUID", "/");
  return repo.journal.commit((draft) => {
    const known = draft.state.instances.find((instance) => instance.dataUuid === dataUuid);
    if (known && known.typeName !== source.typeName)
      throw new InvalidInputError(`${quote(known.name)} has that data UUID, and is a ${known.typeName}`);
    if (known?.name !== name) checkInstanceName(draft.state, name);
    else if (isDeepStrictEqual(known.tags, tags)) return;
    putInstance(
      draft,
      known ? { ...known, name, tags } : { id: allInstances(draft.state).length + 1, syncs: [], ...source },
    );
    logRepoEdit(draft, author, "import-instance", { Dataname: name, DataUUID: dataUuid });
  });
}
