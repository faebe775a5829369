// A JSON list or object that is too long to hold, item by item.
import { InvalidInputError } from "../errors.js";

const [QUOTE, BACKSLASH, COMMA, SPACE] = Buffer.from('"\\, ');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");

/** The text of each item of a list, or of each `"name":value` of an object, unparsed. Go's `null` has none. */
export async function* splitJsonItems(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<string[]> {
  let [depth, inString, escaped] = [0, false, false];
  let outside = "";
  let unfinished: Uint8Array[] = [];
  for await (const chunk of chunks) {
    const items: string[] = [];
    let start = 0;
    const endItem = (at: number): void => {
      const item = Buffer.concat([...unfinished, chunk.subarray(start, at)])
        .toString()
        .trim();
      if (item !== "") items.push(item);
      [unfinished, start] = [[], at + 1];
    };
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (inString) {
        inString = escaped || byte !== QUOTE;
        escaped = !escaped && byte === BACKSLASH;
      } else if (depth === 0) {
        if (byte > SPACE) outside += String.fromCharCode(byte);
        if (byte > SPACE && (outside === "[" || outside === "{")) [depth, start] = [1, at + 1];
        else if (byte > SPACE && !"null".startsWith(outside))
          throw new InvalidInputError("this is not one JSON list or object");
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
      else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT ? --depth === 0 : byte === COMMA && depth === 1)
        endItem(at);
    }
    if (depth > 0) unfinished.push(chunk.subarray(start));
    if (items.length > 0) yield items;
  }
  if (depth > 0 || !["[", "{", "null"].includes(outside)) throw new InvalidInputError("the JSON ends too soon");
}
