// Limits that are checked on a body's bytes, before anything is built from them. Two bytes can stand for a whole object.
import { refuseToHold } from "../../datatypes/incoming.js";
import { asPlainUtf8 } from "../../formats/json.js";
import { WireReader } from "../../formats/protobuf-wire.js";
import { limitPassed, refusePast, type Limits } from "./limits.js";

const [QUOTE, BACKSLASH, COMMA] = Buffer.from('"\\,');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");
/** About what each takes in memory, once it is decoded. */
const BYTES_OF = { value: 16, container: 48, entry: 256, mapping: 16 };

const mostHeldUnder = ({ bodyMiB }: Limits): number => bodyMiB * 2 ** 20;

export function checkJson<Bytes extends Uint8Array>(bytes: Bytes, limits: Limits): Bytes {
  const [text, { jsonDepth }, mostHeld] = [asPlainUtf8(bytes), limits, mostHeldUnder(limits)];
  let held = 0;
  for (let at = 0, depth = 0; at < text.length && held <= mostHeld; at++) {
    const byte = text[at];
    if (byte === COMMA) held += BYTES_OF.value;
    else if (byte === QUOTE) {
      for (at++; at < text.length && text[at] !== QUOTE; at++) if (text[at] === BACKSLASH) at++;
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth > jsonDepth) throw limitPassed(limits, "jsonDepth");
      held += BYTES_OF.container;
    }
  }
  refuseToHold(mostHeld, held, "the values in this JSON");
  return bytes;
}

/** For a JSON list whose items have `numbers` numbers each. */
export function checkList(bytes: Buffer, numbers: number, limits: Limits, limit: "labels" | "indices"): Buffer {
  if (bytes.length <= 2 * numbers * limits[limit]) return bytes;
  let commas = 0;
  for (let at = 0; at < bytes.length; at++) commas += Number(bytes[at] === COMMA);
  refusePast(limits, limit, (commas + 1) / numbers);
  return bytes;
}

/** For a protobuf message that is a list of others. What is malformed is left for its decoder to name. */
export function checkEntries(bytes: Buffer, limits: Limits): Buffer {
  const [reader, mostHeld] = [new WireReader(bytes, ""), mostHeldUnder(limits)];
  if (BYTES_OF.entry * bytes.length <= mostHeld) return bytes;
  let held = 0;
  try {
    for (; held <= mostHeld && reader.before(); held += BYTES_OF.entry) reader.skip(reader.tag(), 0);
  } catch {
    return bytes;
  }
  refuseToHold(mostHeld, held, "the entries of this message");
  return bytes;
}

/** For a MappingOps message, in which any number may be a supervoxel. */
export function checkMappings(bytes: Buffer, limits: Limits): Buffer {
  const most = mostHeldUnder(limits) / BYTES_OF.mapping;
  if (bytes.length <= most) return bytes;
  let numbers = 0;
  for (let at = 0; at < bytes.length && numbers <= most; at++) numbers += Number(bytes[at] < 128);
  refuseToHold(most * BYTES_OF.mapping, numbers * BYTES_OF.mapping, "these mappings");
  return bytes;
}
