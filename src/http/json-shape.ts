// Limits on JSON that are checked on its bytes, before anything is built from them.
import { asPlainUtf8 } from "../formats/json.js";
import { limitPassed, refusePast, type Limits } from "./limits.js";

const [QUOTE, BACKSLASH, COMMA] = Buffer.from('"\\,');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");

export function refuseDeepJson<Bytes extends Uint8Array>(bytes: Bytes, limits: Limits): Bytes {
  const [text, { jsonDepth }] = [asPlainUtf8(bytes), limits];
  for (let at = 0, depth = 0; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) {
      for (at++; at < text.length && text[at] !== QUOTE; at++) if (text[at] === BACKSLASH) at++;
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if ((byte === OPEN_LIST || byte === OPEN_OBJECT) && ++depth > jsonDepth)
      throw limitPassed(limits, "jsonDepth");
  }
  return bytes;
}

/** For a list whose items have `numbers` numbers each. */
export function refuseLongList(bytes: Buffer, numbers: number, limits: Limits, limit: "labels" | "indices"): Buffer {
  if (bytes.length <= 2 * numbers * limits[limit]) return bytes;
  let commas = 0;
  for (let at = 0; at < bytes.length; at++) commas += Number(bytes[at] === COMMA);
  refusePast(limits, limit, (commas + 1) / numbers);
  return bytes;
}
