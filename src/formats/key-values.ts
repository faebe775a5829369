// The batch formats of keyvalue. See docs/formats/key-values.md.
import type { Root } from "protobufjs";
import { InvalidInputError, messageOf, quote } from "../errors.js";
import { productFile } from "../product.js";
import { isJson, joinJson } from "./json.js";

export interface KeyValue {
  readonly key: string;
  readonly value: Uint8Array;
}

/** Both ends are included. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export interface KeyRequest {
  readonly key: string;
  readonly range?: ByteRange;
}

let definitions: Promise<Root> | undefined;

function loadDefinitions(): Promise<Root> {
  const file = productFile("proto/keyvalue.proto");
  return (definitions ??= import("protobufjs").then((protobuf) => protobuf.default.load(file)));
}

async function decode<T>(message: string, bytes: Uint8Array): Promise<T> {
  const type = (await loadDefinitions()).lookupType(message);
  try {
    const decoded = type.toObject(type.decode(bytes), { defaults: true, longs: Number }) as T & object;
    // Stray bytes can pass for fields that the message does not have.
    if (bytes.length > 0 && Object.values(decoded).flat().length === 0) throw new Error("it has none of its fields");
    return decoded;
  } catch (cause) {
    throw new InvalidInputError(`not a protobuf ${message} message: ${messageOf(cause)}`, { cause });
  }
}

export async function decodeKeyValues(bytes: Uint8Array): Promise<KeyValue[]> {
  return (await decode<{ kvs: KeyValue[] }>("KeyValues", bytes)).kvs;
}

export async function encodeKeyValues(kvs: readonly KeyValue[]): Promise<Uint8Array> {
  return (await loadDefinitions()).lookupType("KeyValues").encode({ kvs }).finish();
}

export async function encodeKeyRequests(keys: readonly string[]): Promise<Uint8Array> {
  return (await loadDefinitions()).lookupType("Keys").encode({ keys }).finish();
}

export async function decodeKeyRequests(bytes: Uint8Array): Promise<KeyRequest[]> {
  type Keys = { keys: string[]; keyRanges: { key: string; byteStart: number; byteEnd: number }[] };
  const { keys, keyRanges } = await decode<Keys>("Keys", bytes);
  return [
    ...keys.map((key) => ({ key })),
    ...keyRanges.map(({ key, byteStart, byteEnd }) => ({ key, range: { start: byteStart, end: byteEnd } })),
  ];
}

/** One KeyValues message. Messages that follow each other read as one, so each batch is encoded by itself. */
export async function* keyValuesAsProtobuf(batches: AsyncIterable<KeyValue[]>): AsyncGenerator<Uint8Array> {
  for await (const kvs of batches) yield encodeKeyValues(kvs);
}

/** One JSON object. An empty value becomes `{}`. Other values are trusted to be JSON unless `check` is set. */
export function keyValuesAsJson(batches: AsyncIterable<KeyValue[]>, check: boolean): AsyncGenerator<Uint8Array> {
  const member = ({ key, value }: KeyValue, index: number): Uint8Array[] => {
    if (check && value.length > 0 && !isJson(value))
      throw new InvalidInputError(`the value of key ${quote(key)} is not JSON`);
    return [Buffer.from(`${index > 0 ? "," : ""}${JSON.stringify(key)}:${value.length > 0 ? "" : "{}"}`), value];
  };
  async function* members(): AsyncGenerator<Uint8Array> {
    for await (const batch of batches) yield Buffer.concat(batch.flatMap(member));
  }
  return joinJson(members(), "{}");
}
