import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Lineage } from "../../client/history.js";
import type { Params } from "../core/route.js";
import { EventText } from "../history/event-text.js";
import { labelsIn, whenText } from "../history/event-words.js";
import { colourOf } from "../ui/colour.js";
import { counted, countText } from "../ui/words.js";
import { BodyLink } from "./body-link.js";
import { BEND, layOut, type Line } from "./lineage-layout.js";

const [LANE, ROW, MARGIN] = [16, 42, 6];
const EDITS_AT_FIRST = 25;
const HOLDERS_NAMED = 12;

const x = ({ lane }: Line): number => (lane + 0.5) * LANE;
const y = (row: number): number => MARGIN + (row + 0.5) * ROW;

function pathOf(line: Line): string {
  const { from, into, start, end } = line;
  const [top, bottom] = [y(start - BEND), y(end + BEND)];
  return [
    from ? `M${x(from)},${top} Q${x(line)},${top} ${x(line)},${y(start)}` : `M${x(line)},${y(start)}`,
    `V${y(end)}`,
    into ? `Q${x(line)},${bottom} ${x(into)},${bottom}` : "",
  ].join(" ");
}

export function LineageGraph({ body, lineage, params }: { body: bigint; lineage: Lineage; params: Params }): VNode {
  const [shown, setShown] = useState(EDITS_AT_FIRST);
  const [edits, holders] = [lineage.edits.slice(-shown), labelsIn(lineage.descendants)];
  const { lines, marks, lanes } = layOut(body, edits, new Set(holders));
  const hidden = lineage.edits.length - edits.length;
  return (
    <section aria-label="Lineage">
      <h3>Lineage</h3>
      {hidden > 0 && (
        <button onClick={() => setShown(shown * 4)}>Show more of {counted(hidden, "earlier edit")}</button>
      )}
      {edits.length === 0 ? (
        <p class="muted">No edit has touched it.</p>
      ) : (
        <div class="bodies-lineage">
          <svg width={lanes * LANE} height={y(edits.length + 0.5)} aria-hidden="true">
            {lines.map((line, index) => (
              <g key={index} style={{ color: colourOf(line.body) }}>
                <title>{String(line.body)}</title>
                <path d={pathOf(line)} />
                {!line.from && <circle cx={x(line)} cy={y(line.start)} r={3} />}
                {!line.into && <circle cx={x(line)} cy={y(line.end)} r={3} />}
              </g>
            ))}
            {marks.map((line, row) => (
              <circle key={row} class="bodies-edit" cx={x(line)} cy={y(row)} r={4} />
            ))}
          </svg>
          <ol style={{ gridAutoRows: `${ROW}px`, paddingTop: `${MARGIN}px` }}>
            {edits.map((edit) => (
              <li key={edit.MutationID}>
                <EventText event={edit} params={params} />
                <small>
                  {[whenText(edit.Timestamp), edit.User, edit.Undoes && "an undo"].filter(Boolean).join(" · ")}
                </small>
              </li>
            ))}
            <li class="row">
              {holders.length > 0 ? "Now in" : "Now in no body"}
              {holders.slice(0, HOLDERS_NAMED).map((holder) => (
                <BodyLink key={holder} body={holder} params={params} />
              ))}
              {holders.length > HOLDERS_NAMED && `and ${countText(holders.length - HOLDERS_NAMED)} more`}
            </li>
          </ol>
        </div>
      )}
    </section>
  );
}
