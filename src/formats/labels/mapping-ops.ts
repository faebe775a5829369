// The MappingOps message of proto/labelmap.proto. See docs/formats/mappings.md.
import { InvalidInputError } from "../../errors.js";
import { Int32List } from "../bytes.js";
import { nestedTag, varintTag, WireReader, WireWriter } from "../protobuf-wire.js";
import { labelsOf, wordsOf } from "./label.js";

/** A supervoxel and its body, for one pair after another. */
export type MappingPairs = BigUint64Array;

/** Neighbours that have the same body share an op. Messages that are joined are one message. */
export function encodeMappingOps(pairs: MappingPairs): Buffer {
  const [words, writer] = [wordsOf(pairs), new WireWriter(8 * pairs.length)];
  for (let at = 0; at < words.length;) {
    const [bodyLow, bodyHigh, op] = [words[at + 2], words[at + 3], writer.begin(1)];
    const list = writer.varint(varintTag(2)).words(bodyLow, bodyHigh).begin(3);
    for (; words[at + 2] === bodyLow && words[at + 3] === bodyHigh; at += 4) writer.words(words[at], words[at + 1]);
    writer.end(list);
    writer.end(op);
  }
  return writer.finish();
}

/** The pairs, in the order in which they were sent. */
export function decodeMappingOps(bytes: Uint8Array): MappingPairs {
  const reader = new WireReader(bytes, "MappingOps");
  const words = new Int32List();
  while (reader.before()) {
    const tag = reader.varint();
    if (tag === nestedTag(1)) readOp(reader, reader.enter(), words);
    else reader.skip(tag, Infinity);
  }
  return labelsOf(words.toArray());
}

function readOp(reader: WireReader, end: number, words: Int32List): void {
  const first = words.length;
  let [bodyLow, bodyHigh] = [0, 0];
  let namesBackground = false;
  const readSupervoxel = (): void => {
    if (reader.varint() === 0) {
      namesBackground = true;
      return;
    }
    const at = words.extend(4);
    words.values[at] = reader.low;
    words.values[at + 1] = reader.high;
  };
  while (reader.before(end)) {
    const tag = reader.varint();
    if (tag === nestedTag(3)) for (const listEnd = reader.enter(); reader.before(listEnd);) readSupervoxel();
    else if (tag === varintTag(3)) readSupervoxel();
    else if (tag === varintTag(1)) reader.varint();
    else if (tag === varintTag(2)) {
      reader.varint();
      [bodyLow, bodyHigh] = [reader.low, reader.high];
    } else reader.skip(tag, 3);
  }
  // Tables often hold the row "0 0", which says nothing. Any other body for 0 would swallow the background.
  if (namesBackground && (bodyLow | bodyHigh) !== 0)
    throw new InvalidInputError("supervoxel 0 is the background, and cannot be mapped to a body");
  for (let at = first; at < words.length; at += 4) {
    words.values[at + 2] = bodyLow;
    words.values[at + 3] = bodyHigh;
  }
}
