// Named values of any size. Other types keep theirs here too: the files of tarsupervoxels, the schemas of neuronjson.
import { slicesOf } from "../../collections.js";
import { InvalidInputError, NotFoundError, quote } from "../../errors.js";
import type { ByteRange, KeyRequest, KeyValue } from "../../formats/key-values.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import { withPrefix, type Key, type KeyRange } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { KeyClass, readUtf8, uint8, utf8 } from "../../versions/keys.js";
import type { Transaction } from "../../versions/log/draft.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { payloadLength, putPayload, type PayloadRow } from "../../versions/payloads.js";

const PREFIX = uint8(KeyClass.KeyValue);
const NO_VALUE = Buffer.alloc(0);
/** Values are fetched from their packs about this many bytes at a time. */
const BATCH_BYTES = 8 * 2 ** 20;

/** Both ends are included. Keys are in the order of their UTF-8 bytes. */
export interface KeySpan {
  readonly first: string;
  readonly last: string;
}

export interface Lookup extends KeyValue {
  /** Tells an empty value from a missing one. */
  readonly found: boolean;
}

interface Row extends KeyRequest {
  readonly row: Buffer | undefined;
}

function storeKey(key: string): Key {
  return PREFIX + utf8(key);
}

export function keyName(key: Key): string {
  return readUtf8(key, PREFIX.length);
}

function rangeOf(span: KeySpan | undefined): KeyRange {
  return span ? { from: storeKey(span.first), before: `${storeKey(span.last)}\0` } : withPrefix(PREFIX);
}

export async function* listKeys(at: InstanceVersion, span?: KeySpan): AsyncGenerator<string[]> {
  for await (const entries of at.view.scan(rangeOf(span))) yield entries.map(({ key }) => keyName(key));
}

async function rowOf(at: InstanceVersion, key: string): Promise<Buffer> {
  const row = await at.view.get(storeKey(key));
  // dvidtools looks for "not found".
  if (!row) throw new NotFoundError(`Key ${quote(key)} not found`);
  return row;
}

export async function valueLength(at: InstanceVersion, key: string): Promise<number> {
  return payloadLength(await rowOf(at, key));
}

export async function readValue(at: InstanceVersion, request: KeyRequest): Promise<Uint8Array> {
  const row = await rowOf(at, request.key);
  checkRange({ ...request, row });
  return (await loadValues(at, [{ ...request, row }]))[0].value;
}

/** Undefined if the key is missing. `view` is another moment of the same instance. */
export async function findValue(at: InstanceVersion, key: string, view = at.view): Promise<Uint8Array | undefined> {
  const row = await view.get(storeKey(key));
  return row && (await loadValues(at, [{ key, row }]))[0].value;
}

export async function haveValues(at: InstanceVersion, keys: readonly string[]): Promise<boolean[]> {
  return (await at.view.getMany(keys.map(storeKey))).map((row) => row !== undefined);
}

/** A missing key comes back with an empty value. A bad range is refused before anything is given. */
export async function* readValues(at: InstanceVersion, requests: KeyRequest[]): AsyncGenerator<Lookup[]> {
  async function* rowsOf(wanted: KeyRequest[]): AsyncGenerator<Row[]> {
    for (const some of slicesOf(wanted, 256)) {
      const rows = await at.view.getMany(some.map(({ key }) => storeKey(key)));
      yield some.map((request, index) => ({ ...request, row: rows[index] }));
    }
  }
  for await (const rows of rowsOf(requests.filter(({ range }) => range))) rows.forEach(checkRange);
  for await (const rows of rowsOf(requests)) yield* loadInBatches(at, rows);
}

export async function* readValuesIn(at: InstanceVersion, span: KeySpan): AsyncGenerator<KeyValue[]> {
  for await (const entries of at.view.scan(rangeOf(span)))
    yield* loadInBatches(
      at,
      entries.map(({ key, value }) => ({ key: keyName(key), row: value })),
    );
}

function checkRange({ key, range, row }: Row): void {
  const refuse = ({ start, end }: ByteRange, reason: string): never => {
    throw new InvalidInputError(`bytes ${start} to ${end} of key ${quote(key)} cannot be read: ${reason}`);
  };
  if (range && range.start > range.end) refuse(range, "byte_start is above byte_end");
  if (range && row && range.end >= payloadLength(row)) refuse(range, `its value has ${payloadLength(row)} bytes`);
}

async function* loadInBatches(at: InstanceVersion, rows: readonly Row[]): AsyncGenerator<Lookup[]> {
  for (let start = 0, end = 0; start < rows.length; start = end) {
    for (let bytes = 0; end < rows.length && bytes < BATCH_BYTES; end++) {
      const { row } = rows[end];
      bytes += row ? payloadLength(row) : 0;
    }
    yield loadValues(at, rows.slice(start, end));
  }
}

async function loadValues(at: InstanceVersion, rows: readonly Row[]): Promise<Lookup[]> {
  const present = rows.flatMap(({ key, row }) => (row ? [{ key, row }] : []));
  const values = await at.repo.packs.read(
    present.map(({ row }) => row),
    (index) => `the value of key ${quote(present[index].key)}`,
  );
  let next = 0;
  return rows.map(({ key, range, row }) => {
    const value = row ? values[next++] : NO_VALUE;
    return { key, value: range ? value.subarray(range.start, range.end + 1) : value, found: row !== undefined };
  });
}

export function putValue(tx: Transaction, key: string, row: PayloadRow): void {
  putPayload(tx, storeKey(key), row);
}

/** One commit, with a record for each key. */
export function writeValues(at: InstanceVersion, values: readonly KeyValue[], action = "postkv"): Promise<void> {
  refuseAbove(LIMITS.keysInWrite, values.length, "keys in one request");
  for (const { key } of values) checkKey(key);
  at.checkWritable();
  return withPacks(at.repo, async (packs) => {
    const rows = await packs.store(values.map(({ value }) => value));
    await at.commit((tx) =>
      values.forEach(({ key, value }, index) => {
        putValue(tx, key, rows[index]);
        tx.log(action, { Key: key, Bytes: value.length });
      }),
    );
  });
}

/** As in DVID, deleting a key that is absent succeeds. */
export function deleteValue(at: InstanceVersion, key: string, action = "delete"): Promise<void> {
  checkKey(key);
  return at.commit(async (tx) => {
    if (await tx.get(storeKey(key))) tx.put(storeKey(key), undefined);
    tx.log(action, { Key: key });
  });
}

function checkKey(key: string): void {
  if (key === "") throw new InvalidInputError("a key cannot be empty");
  refuseAbove(LIMITS.keyBytes, Buffer.byteLength(key), "bytes in a key");
}
