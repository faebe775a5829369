// A keyvalue or a neuronjson.
import { InvalidInputError, quote } from "../../../errors.js";
import { asBuffer } from "../../../formats/bytes.js";
import { canonicalJson, decodeText, isJson, parseJson } from "../../../formats/json.js";
import { decodeKeyValues, encodeKeyRequests, encodeKeyValues, type KeyValue } from "../../../formats/key-values.js";
import { sampleOf, type Comparison } from "../comparison.js";
import type { Listing } from "../listings.js";
import { pairUp, type Entry } from "../pairing.js";
import { SkippedError, type Side } from "../peer.js";
import type { Copier } from "../step.js";

/** A key, and whether each server lists it. That tells an empty value from none. */
interface Listed {
  readonly key: string;
  readonly there: boolean;
  readonly here: boolean;
}

const MOST_IN_BATCH = 2000;
const SAMPLE = 200;
/** If the records name more keys than this, all values are compared. */
const MAX_NAMED = 500_000;
const SCHEMAS = ["json_schema", "schema", "schema_batch"];

const isNeuronjson = ({ info }: Comparison): boolean => info.Base.TypeName === "neuronjson";

async function listKeys(comparison: Comparison): Promise<{ keys: AsyncIterable<Listed>; total: number }> {
  const { source, target } = comparison;
  const [theirs, ours] = [await comparison.download(source, "keys"), await comparison.download(target, "keys")];
  async function* entries(side: Side, listing: Listing): AsyncGenerator<Entry> {
    // Go escapes more characters than JavaScript does.
    for await (const item of listing.items(side.server))
      yield [JSON.stringify(await side.server.decoding(() => parseJson(item))), ""];
  }
  async function* keys(): AsyncGenerator<Listed> {
    const sides = [entries(source, theirs), entries(target, ours)] as const;
    // A key takes several times its length in memory.
    for await (const pair of pairUp(comparison.listings, sides, 4 * (theirs.length + ours.length)))
      yield { key: JSON.parse(pair.key) as string, there: pair.source !== undefined, here: pair.target !== undefined };
  }
  let total = 0;
  for (const items = theirs.items(source.server); !(await items.next()).done;) total++;
  return { keys: keys(), total };
}

async function readValues(
  comparison: Comparison,
  side: Side,
  keys: readonly string[],
  limit: number,
): Promise<Map<string, Uint8Array>> {
  if (keys.length === 0) return new Map();
  const query = isNeuronjson(comparison) ? { show: "all" } : undefined;
  const answer = await side.bytes("keyvalues", { query, body: await encodeKeyRequests(keys), limit });
  return side.server.decoding(async () => {
    const values = await decodeKeyValues(answer);
    if (values.length !== keys.length)
      throw new InvalidInputError(`it has ${values.length} values for ${keys.length} keys`);
    return new Map(values.map(({ value }, index) => [keys[index], value]));
  });
}

function sameJson(a: Uint8Array, b: Uint8Array): boolean {
  const canonical = (bytes: Uint8Array): string => canonicalJson(parseJson(decodeText(bytes)));
  return isJson(a) && isJson(b) && canonical(a) === canonical(b);
}

function compareValues(
  comparison: Comparison,
  keys: Iterable<Listed> | AsyncIterable<Listed>,
  done?: (count: number) => void,
): Promise<void> {
  const { source, target } = comparison;
  const [neurons, none] = [isNeuronjson(comparison), new Uint8Array(0)];
  const post = async (values: KeyValue[]): Promise<undefined> =>
    neurons
      ? target.import("neurons", await encodeKeyValues(values))
      : target.post("keyvalues", await encodeKeyValues(values));
  const remove = (key: string): Promise<undefined> => {
    if (/^\.\.?$/.test(key)) throw new SkippedError("no URL can name it");
    return neurons ? post([{ key, value: none }]) : target.delete(["key", key]);
  };
  const compare = async (batch: readonly Listed[], limit: number): Promise<number> => {
    const kept = batch.filter(({ there }) => there);
    const theirs = await readValues(
      comparison,
      source,
      kept.map(({ key }) => key),
      limit,
    );
    const ours = await readValues(
      comparison,
      target,
      kept.flatMap(({ key, here }) => (here ? [key] : [])),
      limit,
    );
    const differing = await source.server.decoding(() =>
      [...theirs].filter(([key, value]) => {
        const own = ours.get(key);
        // DVID can go on listing a body that has been deleted.
        if (!own) return !neurons || value.length > 0;
        return !(asBuffer(own).equals(value) || (neurons && sameJson(own, value)));
      }),
    );
    await comparison.mend(
      "values",
      differing.map(([key]) => quote(key)),
      () => post(differing.map(([key, value]) => ({ key, value }))),
    );
    for (const { key } of batch.filter(({ there }) => !there))
      await comparison.mend("deleted keys", [quote(key)], () => remove(key));
    return [...theirs.values()].reduce((sum, { length }) => sum + length, 0);
  };
  return comparison.paced(
    keys,
    MOST_IN_BATCH,
    ({ key }) => `key ${quote(key)}`,
    compare,
    (batch) => done?.(batch.length),
  );
}

async function compareSchemas(comparison: Comparison): Promise<void> {
  const { source, target } = comparison;
  for (const name of isNeuronjson(comparison) ? SCHEMAS : [])
    await comparison.attempt(`the ${name}`, async () => {
      const [theirs, ours] = [await source.find(name), await target.find(name)];
      if (theirs?.length ? !ours?.equals(theirs) : ours?.length)
        await comparison.mend("schemas", [name], () =>
          theirs?.length ? target.post(name, theirs) : target.delete(name),
        );
    });
}

export const valueCopier: Copier = {
  /** The lists of keys are always compared. The records say which of the keys in both may have other values. */
  async copy(step) {
    const { records, place } = step;
    await compareSchemas(step);
    // The root inherits nothing, so whatever the target has of it was copied after these records.
    if (place.parents.length === 0 && step.progress.followed === undefined)
      await step.save({ followed: records?.count });
    const named = new Set<unknown>();
    for await (const messages of records?.from(step.progress.followed ?? 0) ?? [])
      for (const { Key } of messages) if (named.size <= MAX_NAMED) named.add(Key);
    const all =
      place.full || step.isNewMerge || !records || named.size > MAX_NAMED || (isNeuronjson(step) && named.size > 0);

    const { keys, total } = await listKeys(step);
    const tell = step.meter("keys", total);
    let [passed, done] = [0, 0];
    async function* doubtful(): AsyncGenerator<Listed> {
      for await (const listed of keys)
        if (all || listed.there !== listed.here || named.has(listed.key)) yield listed;
        else passed++;
    }
    await compareValues(step, doubtful(), (count) => tell(Math.min((done += count) + passed, total - 1)));
    tell(total);
    step.note({ followed: records?.count });
  },

  async check(check) {
    await compareSchemas(check);
    const { keys } = await listKeys(check);
    const inOne: Listed[] = [];
    async function* inBoth(): AsyncGenerator<Listed> {
      for await (const listed of keys)
        if (listed.there && listed.here) yield listed;
        else if (inOne.length < MAX_NAMED) inOne.push(listed);
    }
    await compareValues(check, [...(await sampleOf(inBoth(), SAMPLE)), ...inOne]);
  },
};
