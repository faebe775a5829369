import type { VNode } from "preact";
import type { EditCount } from "../../client/history.js";
import { counted } from "../ui/words.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [340, 140, 34, 8, 20];
/** Okabe and Ito's, which colour-blind readers can tell apart. The last is for all other users. */
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8d96a3"];

interface Series {
  readonly title: string;
  /** For each day. */
  readonly edits: readonly number[];
}

const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);

/** The busiest user first. */
function seriesOf(days: readonly string[], counts: readonly EditCount[]): Series[] {
  const [places, byUser] = [new Map(days.map((day, index) => [day, index])), new Map<string, number[]>()];
  for (const { Day, User, Edits } of counts) {
    const [place, edits = days.map(() => 0)] = [places.get(Day), byUser.get(User)];
    if (place === undefined) continue;
    edits[place] += Edits;
    byUser.set(User, edits);
  }
  const all = Array.from(byUser, ([user, edits]) => ({ title: user || "No name", edits })).sort(
    (a, b) => sum(b.edits) - sum(a.edits),
  );
  if (all.length <= COLOURS.length) return all;
  const others = all.splice(COLOURS.length - 1);
  const edits = days.map((_, day) => sum(others.map((other) => other.edits[day])));
  return [...all, { title: counted(others.length, "other"), edits }];
}

/** A round number that is no lower, and whose half is whole. */
function ceilingOf(count: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, count)));
  return Math.max(2, Math.ceil(count / unit / 2) * 2 * unit);
}

function dayText(day: string): string {
  return new Date(day).toLocaleDateString(undefined, { month: "short", day: "numeric", timeZone: "UTC" });
}

export function ActivityChart({ days, counts }: { days: readonly string[]; counts: readonly EditCount[] }): VNode {
  const series = seriesOf(days, counts);
  const stacked = (day: number, layers: number): number => sum(series.slice(0, layers).map(({ edits }) => edits[day]));
  const totals = days.map((_, day) => stacked(day, series.length));
  const [ceiling, step] = [ceilingOf(Math.max(...totals)), (WIDTH - LEFT) / days.length];
  const y = (edits: number): number => HEIGHT - BOTTOM - (edits / ceiling) * (HEIGHT - BOTTOM - TOP);
  const caption = `${counted(sum(totals), "edit")} of labels from ${days[0]} to ${days[days.length - 1]} (UTC), in all versions`;
  return (
    <figure class="history-chart">
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={caption}>
        {[0, ceiling / 2, ceiling].map((edits) => (
          <g key={edits}>
            <line x1={LEFT} x2={WIDTH} y1={y(edits)} y2={y(edits)} />
            <text x={LEFT - 6} y={y(edits) + 4} text-anchor="end">
              {edits.toLocaleString("en-US", { notation: "compact" })}
            </text>
          </g>
        ))}
        {series.flatMap(({ title, edits }, layer) =>
          edits.map(
            (count, day) =>
              count > 0 && (
                <rect
                  key={`${layer} ${day}`}
                  x={LEFT + (day + 0.12) * step}
                  y={y(stacked(day, layer + 1))}
                  width={0.76 * step}
                  height={y(0) - y(count)}
                  fill={COLOURS[layer]}
                >
                  <title>{`${title}, ${days[day]}: ${counted(count, "edit")}`}</title>
                </rect>
              ),
          ),
        )}
        <text x={LEFT} y={HEIGHT - 4}>
          {dayText(days[0])}
        </text>
        <text x={WIDTH} y={HEIGHT - 4} text-anchor="end">
          {dayText(days[days.length - 1])}
        </text>
      </svg>
      <ul class="row">
        {series.map(({ title, edits }, layer) => (
          <li key={layer}>
            <i style={{ background: COLOURS[layer] }} />
            {title} <span class="muted">{counted(sum(edits), "edit")}</span>
          </li>
        ))}
      </ul>
      <figcaption class="muted">{caption}</figcaption>
    </figure>
  );
}
