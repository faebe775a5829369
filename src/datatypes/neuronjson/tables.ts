// The tables that are being queried, in memory. A table never changes: one for another moment is made from it by reading
// the bodies that the log says were written in between, and shares all the pages that hold none of them.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { groupBy, slicesOf } from "../../collections.js";
import { RowDecoder } from "../../formats/neuron-row.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, Space } from "../../versions/keys.js";
import { Log } from "../../versions/log/records.js";
import type { RowCache } from "../../versions/log/rows.js";
import type { View } from "../../versions/log/view.js";
import { bodyOfKey, neuronKey, NEURONS, NEURONS_AT_ONCE, neuronsBetween, type Neuron } from "./rows.js";

interface HeldNeuron extends Neuron {
  /** Roughly the memory that it would take if it shared nothing. */
  readonly bytes: number;
}

/** In order of body, and never empty. */
type Page = readonly HeldNeuron[];

interface Table {
  readonly mutationId: number;
  readonly bytes: number;
  /** Undefined if it is too large to hold. */
  readonly pages: readonly Page[] | undefined;
}

const NEURON_OVERHEAD = 150;
/** Past either of these, reading the table afresh is quicker than following the log. */
const [MOST_KEYS_FOLLOWED, MOST_BODIES_CHANGED] = [500_000, 20_000];

export class Tables {
  /** For one table. */
  private readonly budget: number;
  private readonly underWay = new Map<string, Promise<unknown>>();

  /** Tables share the cache of rows, under names that no key space begins with. */
  constructor(private readonly cache: RowCache) {
    this.budget = cache.maxSize / 2;
  }

  /** Every body that the request sees, in ascending order. Other requests get a turn after each batch. */
  async *neurons(at: InstanceVersion): AsyncGenerator<readonly Neuron[]> {
    const { pages } = await this.tableOf(at);
    if (!pages) yield* neuronsBetween(at.view);
    for (const page of pages ?? []) {
      yield page;
      await letOthersRun();
    }
  }

  private async tableOf(at: InstanceVersion): Promise<Table> {
    const name = `table/${at.repo.id}/${at.instance.dataUuid}/${at.version.uuid}`;
    while (this.underWay.has(name)) await this.underWay.get(name);
    const known = this.cache.get(name)?.decoded as Table | undefined;
    if (known?.mutationId === at.view.mutationId) return known;
    const making = this.make(at, known)
      .then((table) => {
        if (table.mutationId > (known?.mutationId ?? 0))
          this.cache.set(name, { decoded: table }, { size: Math.max(table.bytes, NEURON_OVERHEAD) });
        return table;
      })
      .finally(() => this.underWay.delete(name));
    this.underWay.set(
      name,
      making.catch(() => undefined),
    );
    return making;
  }

  private async make(at: InstanceVersion, known: Table | undefined): Promise<Table> {
    const { mutationId } = at.view;
    const tooLarge = { mutationId, bytes: 0, pages: undefined };
    if (known && !known.pages) return tooLarge;
    const changed = known && (await bodiesWrittenBetween(at, known.mutationId, mutationId));
    const table = changed ? await follow(at.view, known, changed) : await load(at.view, this.budget);
    return table.bytes > this.budget ? tooLarge : table;
  }
}

function hold(decoder: RowDecoder, body: bigint, row: Buffer): HeldNeuron {
  const { names, values } = decoder.decode(row);
  return { body, names, values, bytes: row.length + NEURON_OVERHEAD };
}

function bytesIn(page: Page): number {
  return page.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** It stops as soon as it is over the budget. */
async function load(view: View, budget: number): Promise<Table> {
  const decoder = new RowDecoder();
  const pages: Page[] = [];
  let bytes = 0;
  for await (const entries of view.scan(withPrefix(NEURONS))) {
    const neurons = entries.map(({ key, value }) => hold(decoder, bodyOfKey(key), value));
    pages.push(...slicesOf(neurons, NEURONS_AT_ONCE));
    if ((bytes += bytesIn(neurons)) > budget) break;
  }
  return { mutationId: view.mutationId, bytes, pages };
}

/** In any version, and so perhaps too many. Undefined if the moments are too far apart. */
async function bodiesWrittenBetween(at: InstanceVersion, ...moments: number[]): Promise<bigint[] | undefined> {
  const prefix = instancePrefix(Space.Head, at.repo.id, at.instance.id) + NEURONS;
  const log = new Log(at.snapshot.rows, at.repo.id, Math.max(...moments));
  const bodies = new Set<bigint>();
  let followed = 0;
  for await (const { keys } of log.manifestsAfter(Math.min(...moments))) {
    if ((followed += keys.length) > MOST_KEYS_FOLLOWED) return undefined;
    for (const key of keys) if (key.startsWith(prefix)) bodies.add(bodyOfKey(key.slice(INSTANCE_PREFIX_LENGTH)));
    if (bodies.size > MOST_BODIES_CHANGED) return undefined;
  }
  return [...bodies];
}

async function follow(view: View, known: Table, changed: readonly bigint[]): Promise<Table> {
  const decoder = new RowDecoder();
  const pages = known.pages?.length ? known.pages : [[]];
  const replacements = new Map<number, Page[]>();
  let { bytes } = known;
  for (const [index, bodies] of groupBy(changed, (body) => pageFor(pages, body))) {
    const outdated = new Set(bodies);
    const neurons = pages[index].filter(({ body }) => !outdated.has(body));
    for (const some of slicesOf(bodies, NEURONS_AT_ONCE))
      for (const [position, row] of (await view.getMany(some.map(neuronKey))).entries())
        if (row) neurons.push(hold(decoder, some[position], row));
    neurons.sort((a, b) => (a.body < b.body ? -1 : 1));
    bytes += bytesIn(neurons) - bytesIn(pages[index]);
    const parts = Math.ceil(neurons.length / NEURONS_AT_ONCE);
    replacements.set(index, [...slicesOf(neurons, Math.ceil(neurons.length / parts))]);
  }
  const current = pages.flatMap((page, index) => replacements.get(index) ?? [page]);
  return { mutationId: view.mutationId, bytes, pages: current.filter((page) => page.length > 0) };
}

/** The last page that begins at or before the body, or else the first. */
function pageFor(pages: readonly Page[], body: bigint): number {
  let [low, high] = [0, pages.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (pages[middle][0].body <= body) low = middle;
    else high = middle - 1;
  }
  return low;
}
