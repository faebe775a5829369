// Reads every value that a version of an instance holds, and names those that are damaged.
import { batchesByWeight } from "../../collections.js";
import { quote } from "../../errors.js";
import { parseJson } from "../../formats/json.js";
import { decodeRow } from "../../formats/neuron-row.js";
import { keyToBytes, withPrefix, type Key, type KeyRange } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { KeyClass, readUint64, readUtf8, uint8 } from "../../versions/keys.js";
import type { VisibleEntry } from "../../versions/log/view.js";
import { payloadLength, type Packs } from "../../versions/payloads.js";
import { decodeElement } from "../annotation/element.js";
import { placeIn, voxelOf } from "../annotation/keys.js";
import { coordOfKey } from "../image/blocks.js";
import { nameOfBlock } from "../labelmap/blocks.js";
import { parseBlockKey } from "../labelmap/keys.js";
import { decodeEntry } from "../skeletons/rows.js";
import { Shelf } from "../streamlines/shelf.js";
import { CELLS_KEY, decodeSummary, SUMMARY_KEY } from "../streamlines/tractogram.js";
import { damageIn, readEach, type Inspection } from "./inspection.js";

const BYTES_AT_ONCE = 16 * 2 ** 20;

interface ValueClass {
  name(key: Key): string;
  /** Throws if the row is damaged. Without it, the row is a payload, which has its CRC. */
  read?(entry: VisibleEntry, packs: Packs): unknown;
}

const CLASSES = new Map<number, ValueClass>([
  [KeyClass.Blob, { name: (key) => `blob ${readUtf8(key, 1)}` }],
  [KeyClass.KeyValue, { name: (key) => `the value of key ${quote(readUtf8(key, 1))}` }],
  [KeyClass.Block, { name: (key) => nameOfBlock(parseBlockKey(key)) }],
  [KeyClass.ImageBlock, { name: (key) => `block ${coordOfKey(key).join()}` }],
  [KeyClass.PostedLabel, { name: (key) => `the list of label ${readUint64(key, 1)}` }],
  [KeyClass.SkeletonFile, { name: (key) => `skeleton ${readUint64(key, 1)}` }],
  [
    KeyClass.SkeletonEntry,
    { name: (key) => `the entry of skeleton ${readUint64(key, 1)}`, read: ({ value }) => decodeEntry(value) },
  ],
  [
    KeyClass.Element,
    { name: (key) => `the element at ${voxelOf(placeIn(key)).join()}`, read: ({ value }) => decodeElement(value) },
  ],
  [
    KeyClass.Neuron,
    { name: (key) => `the annotation of body ${readUint64(key, 1)}`, read: ({ value }) => parseNeuron(value) },
  ],
  [
    KeyClass.ArchivedRecord,
    {
      name: (key) => `archived record ${keyToBytes(key.slice(1)).toString("hex")}`,
      read: ({ value }) => parseJson(value.toString()),
    },
  ],
  [
    KeyClass.Tractogram,
    {
      name: (key) => `the tractogram's ${key === SUMMARY_KEY ? "summary" : key === CELLS_KEY ? "cells" : "lines"}`,
      read: ({ key, value }, packs) => (key === SUMMARY_KEY ? decodeSummary(value) : readShelf(packs, value)),
    },
  ],
]);

function parseNeuron(row: Buffer): unknown {
  const { names, values } = decodeRow(row);
  return names.map((_, index) => parseJson(values.at(index) ?? ""));
}

async function readShelf(packs: Packs, top: Buffer): Promise<void> {
  for (const sections = new Shelf(packs, top, "the shelf").read(); !(await sections.next()).done;);
}

const EVERY_KEY: KeyRange = { from: "", before: uint8(255) };

export async function checkValues(
  { view, repo: { packs } }: InstanceVersion,
  inspection: Inspection,
  range = EVERY_KEY,
): Promise<void> {
  const report = (Message: string): Promise<void> =>
    inspection.report({ Kind: "damaged", Part: "value", Message, Mendable: false });
  for await (const entries of view.scan(range)) {
    const payloads: { name: string; row: Buffer }[] = [];
    for (const entry of entries) {
      const kind = CLASSES.get(entry.key.charCodeAt(0));
      if (kind && !kind.read) payloads.push({ name: kind.name(entry.key), row: entry.value });
      try {
        if (kind?.read) await kind.read(entry, packs);
      } catch (error) {
        await report(`${kind?.name(entry.key)} cannot be read: ${damageIn(error)}`);
      }
    }
    await inspection.count("values", entries.length - payloads.length);
    for (const some of batchesByWeight(payloads, BYTES_AT_ONCE, ({ row }) => payloadLength(row))) {
      const rows = some.map(({ row }) => row);
      for (const payload of await readEach(packs, rows, (index) => some[index].name))
        if (typeof payload === "string") await report(payload);
      await inspection.count("values", some.length);
    }
  }
}

/** What an instance of any type may hold beside its own data. */
export async function checkBlobsAndArchive(at: InstanceVersion, inspection: Inspection): Promise<void> {
  for (const keyClass of [KeyClass.Blob, KeyClass.ArchivedRecord])
    await checkValues(at, inspection, withPrefix(uint8(keyClass)));
}
