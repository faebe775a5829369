// Bodies as keys and values, for the routes that neuronjson has in common with keyvalue.
import { slicesOf } from "../../collections.js";
import type { KeyValue } from "../../formats/key-values.js";
import { MAX_LABEL } from "../../formats/labels/label.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { findValue, type KeySpan, type Lookup } from "../keyvalue/values.js";
import type { Selection } from "./fields.js";
import { NEURONS_AT_ONCE, neuronsBetween, parseBody, readNeurons, type Neuron } from "./rows.js";
import { CLIENT_SCHEMAS } from "./schemas.js";

const NO_VALUE = Buffer.alloc(0);

/** A missing key comes back with an empty value. A key that is no id is refused before anything is given. */
export async function* lookUpKeys(
  at: InstanceVersion,
  keys: readonly string[],
  selection: Selection,
): AsyncGenerator<Lookup[]> {
  const schemas = new Map<string, Uint8Array | undefined>();
  for (const name of CLIENT_SCHEMAS) if (keys.includes(name)) schemas.set(name, await findValue(at, name));
  // No body has the id 0.
  const wanted = keys.map((key) => ({ key, body: schemas.has(key) ? 0n : parseBody(key) }));
  for (const some of slicesOf(wanted, NEURONS_AT_ONCE)) {
    const neurons = await readNeurons(
      at.view,
      some.map(({ body }) => body),
    );
    yield some.map(({ key }, index) => {
      const neuron = neurons[index];
      const value = neuron ? Buffer.from(selection.json(neuron)) : schemas.get(key);
      return { key, value: value ?? NO_VALUE, found: value !== undefined };
    });
  }
}

/** An end that sorts before the digits or after them leaves that side open, so 0 to z is everything. */
export function neuronsIn(at: InstanceVersion, { first, last }: KeySpan): AsyncGenerator<Neuron[]> {
  const bound = (key: string): bigint => (key[0] > "9" ? MAX_LABEL : key[0] < "0" ? 0n : parseBody(key));
  return neuronsBetween(at.view, bound(first), bound(last));
}

export function asKeyValue(neuron: Neuron, selection: Selection): KeyValue {
  return { key: String(neuron.body), value: Buffer.from(selection.json(neuron)) };
}
