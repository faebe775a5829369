// Edits per user and day.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { countEdits, type EditCount } from "../../client/history.js";
import type { Place } from "../core/repo.js";
import { route, setParams } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { Await } from "../ui/parts.js";
import { ActivityChart } from "./activity-chart.js";
import { useFollowingLoad } from "./follow-load.js";

const SPANS = [7, 30, 90, 365];
const DAY_MS = 86_400_000;

/** In UTC, oldest first. */
function daysUpTo(time: number, length: number): string[] {
  return Array.from({ length }, (_, index) =>
    new Date(time - (length - 1 - index) * DAY_MS).toISOString().slice(0, 10),
  );
}

export function Activity({ place: { repo } }: { place: Place }): VNode {
  const span = SPANS.find((days) => String(days) === route.value.params.days) ?? SPANS[0];
  const days = daysUpTo(Date.now(), span);
  // What has been counted stays, so a new edit costs only itself.
  const tally = useMemo<{ counts: EditCount[]; since: string | number }>(
    () => ({ counts: [], since: days[0] }),
    [days[0]],
  );
  const loaded = useFollowingLoad(
    async (signal) => {
      const counts = [...tally.counts];
      const fresh = { since: tally.since, before: repo.MutationID + 1 };
      for await (const count of countEdits(versionAt(repo.Root), fresh, signal)) counts.push(count);
      if (!signal.aborted) Object.assign(tally, { counts, since: repo.MutationID });
      return counts;
    },
    [tally],
    repo.MutationID,
  );
  return (
    <section class="card stack" aria-label="Edits per day">
      <div class="row history-heading">
        <h2>Edits per day</h2>
        <select
          aria-label="Span"
          value={span}
          onChange={({ currentTarget }) => setParams({ days: currentTarget.value })}
        >
          {SPANS.map((length) => (
            <option key={length} value={length}>
              Last {length} days
            </option>
          ))}
        </select>
      </div>
      <Await loaded={loaded}>{(counts) => <ActivityChart days={days} counts={counts} />}</Await>
    </section>
  );
}
