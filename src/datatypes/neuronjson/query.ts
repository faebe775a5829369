// A query is a list of alternatives, each of which sets conditions that must all hold.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { InvalidInputError } from "../../errors.js";
import { canonicalJson, isJsonObject, parseJson } from "../../formats/json.js";
import { MAX_LABEL } from "../../formats/labels/label.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { BODY_FIELD } from "./fields.js";
import { loadPatternCompiler, withinTimeLimit, type Pattern } from "./patterns.js";
import { neuronsNamed, type Neuron } from "./rows.js";
import type { Tables } from "./tables.js";

type Alternative = Readonly<Record<string, unknown>>;
type Condition = (neuron: Neuron) => boolean;

const PATTERN_MARK = "re/";
const SLICE_MS = 10;
/** The verdicts that one query remembers, since most values are in many bodies. */
const MOST_VERDICTS = 100_000;

/** The bodies that match, in ascending order. Those of a query for ids alone are in the order asked, as in DVID. */
export async function* runQuery(tables: Tables, at: InstanceVersion, query: unknown): AsyncGenerator<Neuron[], void> {
  const alternatives: unknown[] = Array.isArray(query) ? query : [query];
  if (alternatives.length === 0 || !alternatives.every(isJsonObject))
    throw new InvalidInputError("a query must be a JSON object of fields and values, or a list of one or more such");
  const bodies = bodiesAskedFor(alternatives);
  if (bodies) return yield* neuronsNamed(at.view, bodies);

  const { matches, guard } = await compile(alternatives);
  let spentMs = 0;
  for await (const neurons of tables.neurons(at))
    for (let next = 0; next < neurons.length;) {
      if (next > 0) await letOthersRun();
      const found: Neuron[] = [];
      const start = performance.now();
      guard(() => {
        do if (matches(neurons[next])) found.push(neurons[next]);
        while (++next < neurons.length && performance.now() < start + SLICE_MS);
      });
      if ((spentMs += performance.now() - start) > LIMITS.queryMs)
        throw new InvalidInputError(`the query took over ${LIMITS.queryMs} ms in all; make it simpler`);
      yield found;
    }
}

/** Undefined if the query asks about anything else. */
function bodiesAskedFor(alternatives: readonly Alternative[]): bigint[] | undefined {
  if (alternatives.some((fields) => Object.keys(fields).some((name) => name !== BODY_FIELD))) return undefined;
  const wanted = alternatives.flatMap((fields) => Object.values(fields).flat());
  if (!wanted.every((id): id is number | bigint => typeof id === "bigint" || Number.isInteger(id))) return undefined;
  return [...new Set(wanted.map(BigInt))].filter((body) => body > 0n && body <= MAX_LABEL);
}

function isPattern(item: unknown): item is string {
  return typeof item === "string" && item.startsWith(PATTERN_MARK);
}

async function compile(
  alternatives: readonly Alternative[],
): Promise<{ matches: Condition; guard: <T>(work: () => T) => T }> {
  const wanted = alternatives.flatMap((fields) => Object.values(fields));
  const sources = wanted.flat().filter(isPattern);
  refuseAbove(LIMITS.conditionsInQuery, wanted.length + sources.length, "conditions in a query");
  const guard = <T>(work: () => T): T => (sources.length > 0 ? withinTimeLimit("the query", work) : work());
  const patterns = new Map<unknown, Pattern>();
  if (sources.length > 0) {
    const compilePattern = await loadPatternCompiler();
    guard(() => sources.forEach((source) => patterns.set(source, compilePattern(source.slice(PATTERN_MARK.length)))));
  }
  const conditions = alternatives.map((fields) =>
    Object.entries(fields).map(([name, value]): Condition => {
      const accepts = testFor(value, patterns, MOST_VERDICTS / wanted.length);
      return ({ names, values }) => {
        const position = names.indexOf(name);
        return accepts(position < 0 ? undefined : values[position]);
      };
    }),
  );
  return { matches: (neuron) => conditions.some((all) => all.every((holds) => holds(neuron))), guard };
}

/** Tests a field's JSON text. Where either side is a list, one item in common is enough. */
function testFor(
  wanted: unknown,
  compiled: ReadonlyMap<unknown, Pattern>,
  mostVerdicts: number,
): (text: string | undefined) => boolean {
  if (typeof wanted === "string" && /^exists\/.$/.test(wanted))
    return (text) => (text === undefined) === wanted.endsWith("0");
  const items = [wanted].flat();
  const literals = new Set(items.filter((item) => !isPattern(item)).map((item) => canonicalJson(item)));
  const patterns = items.flatMap((item) => compiled.get(item) ?? []);
  const accepts = (item: unknown): boolean =>
    literals.has(canonicalJson(item)) || (typeof item === "string" && patterns.some((pattern) => pattern.test(item)));
  const verdicts = new Map<string, boolean>();
  return (text) => {
    if (text === undefined) return false;
    if (patterns.length === 0 && text[0] !== "[") return literals.has(text);
    const verdict = verdicts.get(text) ?? [parseJson(text)].flat().some(accepts);
    if (verdicts.size < mostVerdicts) verdicts.set(text, verdict);
    return verdict;
  };
}
