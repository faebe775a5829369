// The columns of the live segment properties.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { slicesOf } from "../../collections.js";
import { readBuild } from "../../datatypes/annotation/builds.js";
import { countPoints } from "../../datatypes/annotation/counts.js";
import { KINDS } from "../../datatypes/annotation/element.js";
import { TallyKeys } from "../../datatypes/labelsz/keys.js";
import { countOf, decodeTally } from "../../datatypes/labelsz/tallies.js";
import { BODY_FIELD, isStamp } from "../../datatypes/neuronjson/fields.js";
import type { Neuron } from "../../datatypes/neuronjson/rows.js";
import { LIMITS } from "../../limits.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { JsonColumn } from "../../voxels/jobs/properties.js";
import type { ListedBody } from "./bodies.js";

const SYNAPSES = ["PreSyn", "PostSyn"] as const;
/** Other requests get a turn after this many bodies. */
const BODIES_AT_ONCE = 2048;

export function jsonColumn(name: string, values: readonly (string | number)[]): JsonColumn {
  return { name, json: `[${values.join()}]` };
}

/** None while a labelsz or an annotation is being built, or if an annotation has too many points to count each time. */
export async function synapseColumns(
  { view, instance }: InstanceVersion,
  bodies: readonly ListedBody[],
): Promise<JsonColumn[]> {
  const build = await readBuild(view);
  if (!build?.complete) return [];
  if (instance.typeName === "annotation") {
    const counts = await countPoints(view, build, LIMITS.pointsCounted);
    const column = (kind: number): number[] => bodies.map(({ label }) => counts?.get(label)?.[kind] ?? 0);
    return counts ? SYNAPSES.map((name) => jsonColumn(name, column(KINDS.indexOf(name)))) : [];
  }
  const keys = new TallyKeys(build.id);
  const columns = SYNAPSES.map((): number[] => []);
  for (const some of slicesOf(bodies, BODIES_AT_ONCE)) {
    for (const tally of (await view.getMany(some.map(({ label }) => keys.body(label)))).map(decodeTally))
      SYNAPSES.forEach((name, at) => columns[at].push(countOf(tally, name)));
    await letOthersRun();
  }
  return SYNAPSES.map((name, at) => jsonColumn(name, columns[at]));
}

async function eachNeuron(bodies: readonly ListedBody[], visit: (neuron: Neuron, row: number) => void): Promise<void> {
  for (const [row, { neuron }] of bodies.entries()) {
    if (neuron) visit(neuron, row);
    if (row % BODIES_AT_ONCE === 0) await letOthersRun();
  }
}

/** The fields that fit the limits, in order of name. Those that are `wanted` have the first claim, and then the commonest. */
async function fieldsToShow(bodies: readonly ListedBody[], wanted: ReadonlySet<string>): Promise<string[]> {
  const usage = new Map<string, { count: number; length: number }>();
  await eachNeuron(bodies, ({ names, values }) =>
    names.forEach((name, at) => {
      let used = usage.get(name);
      if (!used) usage.set(name, (used = { count: 0, length: 0 }));
      used.count++;
      used.length += values[at].length;
    }),
  );
  const claims = [...usage]
    .filter(([name]) => name !== BODY_FIELD && (wanted.has(name) || !isStamp(name)))
    .sort(([a, x], [b, y]) => Number(wanted.has(b)) - Number(wanted.has(a)) || y.count - x.count || (a < b ? -1 : 1));
  const shown: string[] = [];
  let room: number = LIMITS.propertyBytes;
  for (const [name, { count, length }] of claims.slice(0, LIMITS.propertyFields)) {
    const bytes = length + bodies.length + "null".length * (bodies.length - count);
    if (bytes > room) continue;
    shown.push(name);
    room -= bytes;
  }
  return shown.sort();
}

export async function fieldColumns(bodies: readonly ListedBody[], wanted: ReadonlySet<string>): Promise<JsonColumn[]> {
  const shown = await fieldsToShow(bodies, wanted);
  const fields = new Map(shown.map((name) => [name, new Array<string>(bodies.length).fill("null")]));
  await eachNeuron(bodies, ({ names, values }, row) =>
    names.forEach((name, at) => {
      const column = fields.get(name);
      if (column) column[row] = values[at];
    }),
  );
  const columns: JsonColumn[] = [];
  for (const [name, values] of fields) {
    columns.push(jsonColumn(name, values));
    await letOthersRun();
  }
  return columns;
}
