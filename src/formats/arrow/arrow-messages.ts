// The framing of Arrow's IPC format, so that a file can be read one record batch at a time.
// See https://arrow.apache.org/docs/format/Columnar.html#encapsulated-message-format.
import { InvalidInputError } from "../../errors.js";
import { describeMessage, type ArrowMetadata } from "./arrow-metadata.js";
import { asBuffer, ChunkReader } from "../bytes.js";

const PREFIX_BYTES = 8;
export const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

export interface ArrowMessage {
  readonly kind: ArrowMetadata["kind"];
  /** Where it begins in the file. */
  readonly offset: number;
  /** With its prefix and its body, in memory of its own, which keeps its buffers aligned. */
  readonly bytes: Uint8Array;
}

/** Of a stream, or of a file, which is a stream with more around it. One that lacks its end is refused. */
export async function* decodeArrowMessages(
  chunks: AsyncIterable<Uint8Array>,
  maxLength: number,
): AsyncGenerator<ArrowMessage> {
  const reader = new ChunkReader(chunks);
  let offset = 0;
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`the Arrow message at byte ${offset} ${reason}`);
  };
  const take = async (length: number): Promise<Buffer> => {
    if (length < 0 || length > maxLength) refuse("is damaged");
    const bytes = await reader.read(length);
    return bytes.length === length ? bytes : refuse("is cut short");
  };
  try {
    let prefix = await take(PREFIX_BYTES);
    // Writers pad the magic to 8 or to 64 bytes.
    if (isArrowFile(prefix))
      do offset += PREFIX_BYTES;
      while ((prefix = await take(PREFIX_BYTES)).readInt32LE() === 0);
    for (; !prefix.equals(END_OF_STREAM); prefix = await take(PREFIX_BYTES)) {
      if (prefix.readInt32LE() !== -1) refuse("is damaged");
      const metadata = await take(prefix.readInt32LE(4));
      const { kind, bodyLength } = describeMessage(metadata) ?? refuse("is damaged");
      if (bodyLength > maxLength) refuse(`has over ${maxLength / 2 ** 20} MiB; write it with fewer rows to a batch`);
      const bytes = new Uint8Array(PREFIX_BYTES + metadata.length + bodyLength);
      bytes.set(prefix);
      bytes.set(metadata, PREFIX_BYTES);
      if ((await reader.fill(bytes.subarray(bytes.length - bodyLength))) < bodyLength) refuse("is cut short");
      yield { kind, offset, bytes };
      offset += bytes.length;
    }
  } finally {
    await reader.close();
  }
}

export function isArrowFile(start: Uint8Array): boolean {
  return asBuffer(start).toString("latin1", 0, 6) === "ARROW1";
}

/** The length of the schema with which a stream begins, from its first 8 bytes. */
export function schemaLengthOf(stream: Uint8Array): number {
  return PREFIX_BYTES + asBuffer(stream).readUInt32LE(4);
}

/** For bytes that did not come through `decodeArrowMessages`, such as a range that an index gave. */
export function refuseDamagedMessages(messages: Uint8Array): void {
  const bytes = asBuffer(messages);
  for (let at = 0; at < bytes.length && !bytes.subarray(at, at + PREFIX_BYTES).equals(END_OF_STREAM);) {
    const start = at + PREFIX_BYTES;
    const end = start <= bytes.length && bytes.readInt32LE(at) === -1 ? start + bytes.readUInt32LE(at + 4) : start;
    at = end + (describeMessage(bytes.subarray(start, end))?.bodyLength ?? Infinity);
    if (at > bytes.length) throw new InvalidInputError("an Arrow message is damaged or cut short");
  }
}
