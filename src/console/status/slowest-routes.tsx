import type { VNode } from "preact";
import type { RouteStats, ServerStats } from "../../client/stats.js";
import { route, setParams } from "../core/route.js";
import { counted, countText } from "../ui/words.js";
import { durationText } from "./durations.js";

const ROUTES_SHOWN = 20;

interface Column {
  readonly name: string;
  readonly title: string;
  readonly figureOf: (stats: RouteStats, bounds: readonly number[]) => number;
  readonly textOf: (figure: number) => string;
}

/** A time that this share of the requests did not pass: the bound of a bucket, or the longest if that is less. */
function quantile({ Buckets, Count, LongestSeconds }: RouteStats, bounds: readonly number[], share: number): number {
  let below = 0;
  const bucket = Buckets.findIndex((count) => (below += count) >= share * Count);
  return Math.min(bounds.at(bucket) ?? Infinity, LongestSeconds);
}

const COLUMNS: readonly Column[] = [
  { name: "mean", title: "Mean", figureOf: ({ Seconds, Count }) => Seconds / Count, textOf: durationText },
  {
    name: "p95",
    title: "95% within",
    figureOf: (stats, bounds) => quantile(stats, bounds, 0.95),
    textOf: durationText,
  },
  { name: "longest", title: "Longest", figureOf: ({ LongestSeconds }) => LongestSeconds, textOf: durationText },
  { name: "total", title: "In all", figureOf: ({ Seconds }) => Seconds, textOf: durationText },
  { name: "requests", title: "Requests", figureOf: ({ Count }) => Count, textOf: countText },
  { name: "refused", title: "Refused", figureOf: ({ Refused }) => Refused, textOf: countText },
  { name: "failed", title: "Failed", figureOf: ({ Failed }) => Failed, textOf: countText },
];

export function SlowestRoutes({ stats: { Routes, BucketSeconds } }: { stats: ServerStats }): VNode {
  const order = COLUMNS.find(({ name }) => name === route.value.params.sort) ?? COLUMNS[0];
  const ranked = Routes.toSorted((a, b) => order.figureOf(b, BucketSeconds) - order.figureOf(a, BucketSeconds));
  const shown = ranked.slice(0, ROUTES_SHOWN);
  return (
    <section class="card stack routes" aria-label="Slowest routes">
      <div class="row">
        <h2>Slowest routes</h2>
        <span class="muted">
          {shown.length < Routes.length && `${shown.length} of `}
          {counted(Routes.length, "route")} used since the start
        </span>
      </div>
      <table>
        <thead>
          <tr>
            <th>Route</th>
            {COLUMNS.map((column) => (
              <th key={column.name} class="number" aria-sort={column === order ? "descending" : undefined}>
                <button class="quiet" onClick={() => setParams({ sort: column.name })}>
                  {column.title}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {shown.map((stats) => (
            <tr key={`${stats.Api} ${stats.Method} ${stats.Path}`}>
              <td>
                {stats.Path ? (
                  <>
                    <code>
                      {stats.Method} {stats.Path.replace(/^.*\{name\}\//, "…/")}
                    </code>{" "}
                    {stats.Path.includes("{name}/") && <span class="badge">{stats.Api}</span>}
                  </>
                ) : (
                  <span class="muted">Requests that reached no route</span>
                )}
              </td>
              {COLUMNS.map(({ name, figureOf, textOf }) => (
                <td key={name} class={figureOf(stats, BucketSeconds) > 0 ? "number" : "number muted"}>
                  {textOf(figureOf(stats, BucketSeconds))}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
