import { slicesOf } from "../../collections.js";
import { InvalidInputError, quote, refusingAt } from "../../errors.js";
import { asPlainUtf8, canonicalJson, decodeText, isJsonObject, parseJson } from "../../formats/json.js";
import type { KeyValue } from "../../formats/key-values.js";
import { refuseBackground } from "../../formats/labels/label.js";
import { decodeFields, encodeRow, type Fields } from "../../formats/neuron-row.js";
import { rfc3339 } from "../../formats/timestamps.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { View } from "../../versions/log/view.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { deleteValue, findValue, putValue } from "../keyvalue/values.js";
import { ACTIONS } from "./actions.js";
import { BODY_FIELD, TIME, USER } from "./fields.js";
import { withinTimeLimit } from "./patterns.js";
import { neuronKey, NEURONS_AT_ONCE, parseBody } from "./rows.js";
import { CLIENT_SCHEMAS, JSON_SCHEMA } from "./schemas.js";
import { applyUpdate, type UpdateOptions } from "./update.js";
import { validatorFor } from "./validation.js";

/** One commit, with a record for each key. It is worked out again if another changes one of its bodies first. */
export function writeNeurons(
  at: InstanceVersion,
  posted: readonly KeyValue[],
  options: UpdateOptions,
  action: string,
): Promise<void> {
  at.checkWritable();
  if (!at.caller.user) throw new InvalidInputError("a change to a neuronjson needs a valid user; add ?u=NAME");
  refuseAbove(LIMITS.keysInWrite, posted.length, "keys in one request");
  const schemas = posted.filter(({ key }) => CLIENT_SCHEMAS.includes(key));
  const updates = posted.filter(({ key }) => !CLIENT_SCHEMAS.includes(key));
  return withPacks(at.repo, async (packs) => {
    const payloads = await packs.store(schemas.map(({ value }) => asPlainUtf8(value)));
    await at.commitPrepared(async (view) => {
      const rows = await updatedRows(at, view, updates, options);
      return (tx) => {
        schemas.forEach(({ key }, index) => putValue(tx, key, payloads[index]));
        for (const [key, row] of rows) tx.put(key, row);
        for (const { key, value } of posted) tx.log(action, { Key: key, Bytes: value.length });
      };
    });
  });
}

/** Stores bodies as another server has them: with no new stamps, and whatever the schema says. An empty value deletes. */
export function importNeurons(at: InstanceVersion, posted: readonly KeyValue[]): Promise<void> {
  refuseAbove(LIMITS.keysInWrite, posted.length, "keys in one request");
  const rows = posted.map(({ key, value }) => ({
    key: neuronKey(refuseBackground(parseBody(key))),
    row: value.length > 0 ? refusingAt(`body ${key}`, () => encodeRow(parseUpdate(value))) : undefined,
  }));
  return at.commit((tx) => {
    for (const { key, row } of rows) tx.put(key, row);
    tx.log(ACTIONS.ingest, { Keys: rows.length });
  });
}

async function updatedRows(
  at: InstanceVersion,
  view: View,
  updates: readonly KeyValue[],
  options: UpdateOptions,
): Promise<Map<Key, Buffer>> {
  const schema = await findValue(at, JSON_SCHEMA, view);
  const validate = schema && (await validatorFor(schema));
  const author = { user: at.caller.user, time: rfc3339(Date.now()) };
  const rows = new Map<Key, Buffer>();
  for (const some of slicesOf(updates, NEURONS_AT_ONCE)) {
    const bodies = some.map(({ key }) => refuseBackground(parseBody(key)));
    const each = <T>(work: (index: number) => T): T[] =>
      bodies.map((body, index) => refusingAt(`body ${body}`, () => work(index)));
    const parsed = each((index) => parseUpdate(some[index].value));
    const valid = validate
      ? withinTimeLimit("the json_schema", () => each((index) => validate(parsed[index])))
      : parsed;
    const keys = bodies.map(neuronKey);
    const stored = await view.getMany(keys);
    each((index) => {
      checkBodyField(valid[index], bodies[index]);
      const old = rows.get(keys[index]) ?? stored[index];
      const row = encodeRow(applyUpdate(old && decodeFields(old), valid[index], options, author));
      refuseAbove(LIMITS.neuronBytes, row.length, "bytes in a body's fields");
      rows.set(keys[index], row);
    });
  }
  return rows;
}

function parseUpdate(bytes: Uint8Array): Fields {
  refuseAbove(LIMITS.neuronBytes, bytes.length, "bytes in a body's fields");
  const update = parseJson(decodeText(bytes));
  if (!isJsonObject(update)) throw new InvalidInputError("an update must be a JSON object of fields");
  return new Map(Object.entries(update).map(([name, value]) => [name, canonicalJson(value)]));
}

function checkBodyField(update: Fields, body: bigint): void {
  const stated = update.get(BODY_FIELD);
  if (stated === undefined) throw new InvalidInputError(`an update must have a "${BODY_FIELD}" field`);
  if (stated !== String(body)) {
    const found = stated.startsWith('"') ? "a string" : quote(stated);
    throw new InvalidInputError(`"${BODY_FIELD}" must be the same number as the key, not ${found}`);
  }
  for (const stamp of [BODY_FIELD + USER, BODY_FIELD + TIME])
    if (update.has(stamp)) throw new InvalidInputError(`the field "${stamp}" is not allowed`);
}

/** As in DVID, this needs no user, and deleting a body that is absent succeeds. */
export function deleteNeuron(at: InstanceVersion, key: string): Promise<void> {
  if (CLIENT_SCHEMAS.includes(key)) return deleteValue(at, key, ACTIONS.delete);
  const rowKey = neuronKey(parseBody(key));
  return at.commit(async (tx) => {
    if (await tx.get(rowKey)) tx.put(rowKey, undefined);
    tx.log(ACTIONS.delete, { Key: key });
  });
}
