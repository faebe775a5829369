// Beside a field `f` stand its stamps: `f_user` and `f_time` say who last changed it, and when.
import type { NeuronRow } from "../../formats/neuron-row.js";

export const BODY_FIELD = "bodyid";
export const [USER, TIME] = ["_user", "_time"];

export function isStamp(name: string): boolean {
  return name.endsWith(USER) || name.endsWith(TIME);
}

/** The field that a stamp is about. Any other name is given back. */
export function subjectOf(name: string): string {
  return isStamp(name) ? name.slice(0, -USER.length) : name;
}

/** What an answer shows of each body, beside its id. */
export class Selection {
  /** For each list of names, the positions that are shown and the text that leads each. */
  private readonly plans = new WeakMap<readonly string[], { readonly at: number; readonly lead: string }[]>();
  private readonly shows: (name: string) => boolean;

  /** No `fields` means all. */
  constructor(
    private readonly fields: readonly string[],
    stamps: "user" | "time" | "all" | undefined,
  ) {
    const suffixes = stamps === "all" ? [USER, TIME] : stamps ? [`_${stamps}`] : [];
    const named = new Set([BODY_FIELD, ...fields.flatMap((name) => [name, ...suffixes.map((end) => name + end)])]);
    this.shows = (name) =>
      fields.length > 0 ? named.has(name) : !isStamp(name) || suffixes.some((end) => name.endsWith(end));
  }

  /** As in DVID, GET all leaves out a body that would show only its id, unless just that was asked for. */
  lists({ names }: NeuronRow): boolean {
    return this.planFor(names).length > 1 || (this.fields.length === 1 && this.fields[0] === BODY_FIELD);
  }

  json({ names, values }: NeuronRow): string {
    let text = "{";
    for (const { at, lead } of this.planFor(names)) text += lead + values[at];
    return `${text}}`;
  }

  private planFor(names: readonly string[]): { readonly at: number; readonly lead: string }[] {
    let plan = this.plans.get(names);
    if (plan) return plan;
    const shown = [...names.keys()].filter((at) => this.shows(names[at]));
    plan = shown.map((at, index) => ({ at, lead: `${index > 0 ? "," : ""}${JSON.stringify(names[at])}:` }));
    this.plans.set(names, plan);
    return plan;
  }
}

/** How many bodies have each field, in order of name. */
export async function countFields(batches: AsyncIterable<readonly NeuronRow[]>): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for await (const rows of batches)
    for (const { names } of rows) for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return new Map([...counts].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The highest time stamp that each field has in any body. They are compared as text, as in DVID. */
export async function latestTimes(batches: AsyncIterable<readonly NeuronRow[]>): Promise<Map<string, string>> {
  const latest = new Map<string, string>();
  for await (const rows of batches)
    for (const { names, values } of rows)
      names.forEach((name, at) => {
        if (name.endsWith(TIME) && values[at][0] === '"' && values[at] > (latest.get(name) ?? ""))
          latest.set(name, values[at]);
      });
  return new Map([...latest].map(([name, time]) => [subjectOf(name), JSON.parse(time) as string]));
}
