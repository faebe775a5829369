// One row for each body, in order of id.
import { slicesOf } from "../../collections.js";
import { parseUint64 } from "../../formats/labels/label.js";
import { decodeRow, type NeuronRow } from "../../formats/neuron-row.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { KeyClass, readUint64, uint64, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";

export const NEURONS = uint8(KeyClass.Neuron);
/** The bodies that are worked on before other requests get a turn. */
export const NEURONS_AT_ONCE = 512;

export interface Neuron extends NeuronRow {
  readonly body: bigint;
}

export function parseBody(key: string): bigint {
  return parseUint64(key, "a key, which is a body's id,");
}

export function neuronKey(body: bigint): Key {
  return NEURONS + uint64(body);
}

export function bodyOfKey(key: Key): bigint {
  return readUint64(key, NEURONS.length);
}

export async function readNeurons(view: View, bodies: readonly bigint[]): Promise<(Neuron | undefined)[]> {
  const rows = await view.getMany(bodies.map(neuronKey));
  return rows.map((row, index) => row && { body: bodies[index], ...decodeRow(row) });
}

/** Those that exist, in the order given. */
export async function* neuronsNamed(view: View, bodies: readonly bigint[]): AsyncGenerator<Neuron[], void> {
  for (const some of slicesOf(bodies, NEURONS_AT_ONCE))
    yield (await readNeurons(view, some)).filter((neuron) => neuron !== undefined);
}

/** Both ends are included. */
export async function* neuronsBetween(view: View, first = 0n, last?: bigint): AsyncGenerator<Neuron[]> {
  const before = last === undefined ? withPrefix(NEURONS).before : `${neuronKey(last)}\0`;
  for await (const entries of view.scan({ from: neuronKey(first), before }))
    yield entries.map(({ key, value }) => ({ body: bodyOfKey(key), ...decodeRow(value) }));
}
