// A lineage as lines in lanes. Time runs down, and the edit with index i is in row i.
import type { RepoEvent } from "../../client/events.js";
import { bodiesIn } from "../history/event-words.js";

/** Of the bodies that first appear in one merge. */
const SOURCES_DRAWN = 4;
/** The rows that a line takes to leave another, or to join it. */
export const BEND = 0.5;

/** One body, for as long as it bears its id. */
export interface Line {
  readonly body: bigint;
  lane: number;
  readonly start: number;
  end: number;
  /** The line that it left, `BEND` before its start. */
  readonly from?: Line;
  /** The line that it joined, `BEND` after its end. */
  into?: Line;
}

export interface Layout {
  readonly lines: readonly Line[];
  /** For each edit, the line on which it is marked. */
  readonly marks: readonly Line[];
  readonly lanes: number;
}

/** The lines of the `present` bodies reach the row after the last edit. */
export function layOut(body: bigint, edits: readonly RepoEvent[], present: ReadonlySet<bigint>): Layout {
  const lines: Line[] = [];
  const living = new Map<bigint, Line>();
  const begin = (label: bigint, start: number, from?: Line): Line => {
    const line = { body: label, lane: 0, start, end: start, from };
    lines.push(line);
    living.set(label, line);
    return line;
  };
  const marks = edits.map((edit, row) => {
    const { before, after } = bodiesIn(edit) ?? { before: [body], after: [body] };
    const [mark, ...sources] = before
      .filter((label, index) => index <= SOURCES_DRAWN || living.has(label) || label === body)
      .map((label) => living.get(label) ?? begin(label, row - BEND));
    mark.end = row;
    for (const source of sources) Object.assign(source, { end: row - BEND, into: mark });
    for (const label of before) if (!after.includes(label)) living.delete(label);
    for (const label of after) if (!before.includes(label)) begin(label, row + BEND, mark);
    return mark;
  });
  for (const line of living.values()) if (present.has(line.body)) line.end = edits.length;

  // The body itself has the first lane. Each other line takes the first that is free.
  const busyUntil = [Infinity];
  for (const line of lines.filter((each) => each.body !== body).sort((a, b) => a.start - b.start)) {
    const free = busyUntil.findIndex((row) => row < line.start - (line.from ? BEND : 0));
    line.lane = free < 0 ? busyUntil.length : free;
    busyUntil[line.lane] = line.end + (line.into ? BEND / 2 : 0);
  }
  return { lines, marks, lanes: busyUntil.length };
}
