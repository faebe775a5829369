import type { VNode } from "preact";
import { searchLog, type LogPage, type LogSearch } from "../../client/history.js";
import { quote } from "../../errors.js";
import { bodyIn } from "../bodies/body-link.js";
import { instancesOf, type Place } from "../core/repo.js";
import { route, setParams, type Params } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { useKeys } from "../ui/keys.js";
import { attempt } from "../ui/notices.js";
import { Await } from "../ui/parts.js";
import { useFollowingLoad } from "./follow-load.js";
import { LogRows } from "./log-rows.js";

const ROWS = 50;

function Filters({
  place: { repo },
  instance,
  hasBodies,
}: {
  place: Place;
  instance?: string;
  hasBodies: boolean;
}): VNode {
  const { user = "", body = "" } = route.value.params;
  const filter = (changes: Params): void => setParams({ ...changes, before: undefined });
  return (
    <div class="row history-filters">
      <h1>History</h1>
      <select
        aria-label="Changes to"
        value={instance ?? ""}
        onChange={({ currentTarget }) =>
          filter({ only: currentTarget.value, all: currentTarget.value ? undefined : "on", body: undefined })
        }
      >
        <option value="">Everything, in all versions</option>
        {Object.keys(repo.DataInstances).map((name) => (
          <option key={name} value={name}>
            {name}, up to this version
          </option>
        ))}
      </select>
      <input
        type="search"
        aria-label="User"
        placeholder="User"
        value={user}
        onInput={({ currentTarget }) => filter({ user: currentTarget.value })}
      />
      {hasBodies && (
        <input
          type="search"
          inputMode="numeric"
          aria-label="Body"
          placeholder="Body"
          value={body}
          onInput={({ currentTarget }) => filter({ body: currentTarget.value })}
        />
      )}
    </div>
  );
}

/** `labelmap` is the instance whose changes are shown at first, and whose bodies are meant unless the log is narrowed to another. */
export function Log({ place, labelmap }: { place: Place; labelmap?: string }): VNode {
  const { repo, node } = place;
  const { all, only = all ? undefined : labelmap, user, body: typed, before } = route.value.params;
  const isLabelmap = instancesOf(repo, "labelmap", "labelarray").some(({ Base }) => Base.Name === only);
  const instance = (typed && !isLabelmap ? labelmap : only) || undefined;
  const search = (more: LogSearch, signal?: AbortSignal): Promise<LogPage> =>
    searchLog(
      versionAt(node.UUID),
      { instance, user: user || undefined, body: bodyIn(typed), limit: ROWS, ...more },
      signal,
    );

  const loaded = useFollowingLoad(
    async (signal) => {
      if (typed && bodyIn(typed) === undefined) throw new Error(`${quote(typed)} is not the id of a body`);
      return { ...(await search({ before: before ? Number(before) : undefined }, signal)), seen: repo.MutationID };
    },
    [node.UUID, instance, user, typed, before],
    repo.MutationID,
  );
  const next = loaded.value?.Next;
  const older = next !== undefined && ((): void => setParams({ before: String(next) }));
  const turnBack = async (): Promise<void> => {
    const { Next } = await search({ since: Number(before) - 1, order: "oldest" });
    setParams({ before: Next === undefined ? undefined : String(Next + 1) });
  };
  const newer = Boolean(before) && ((): void => void attempt(turnBack));
  useKeys({ "[": newer, "]": older });

  return (
    <section class="stack" aria-label="Log">
      <Filters place={place} instance={instance} hasBodies={labelmap !== undefined} />
      <Await loaded={loaded}>
        {({ Events, Next, seen }) =>
          Events.length > 0 ? (
            <LogRows place={place} events={Events} seen={seen} />
          ) : (
            <p class="card muted">
              {Next === undefined
                ? "Nothing in the log matches."
                : `Nothing matches back to mutation ${Next}. Older looks further.`}
            </p>
          )
        }
      </Await>
      {(newer || older) && (
        <div class="row end">
          <button disabled={!newer} onClick={() => setParams({ before: undefined })}>
            Newest
          </button>
          <button disabled={!newer} onClick={newer || undefined}>
            Newer <kbd>[</kbd>
          </button>
          <button disabled={!older} onClick={older || undefined}>
            Older <kbd>]</kbd>
          </button>
        </div>
      )}
    </section>
  );
}
