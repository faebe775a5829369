// DVID's lz4 is one bare LZ4 block, with no frame and no length. lz4-napi puts a uint32 length before it.
// Only its synchronous calls are used, because the others never free what they return.
import * as native from "lz4-napi";
import { setImmediate as letOthersRun } from "node:timers/promises";
import { InvalidInputError, messageOf } from "../errors.js";
import { asBuffer, concatBytes } from "./bytes.js";

const PREFIX_BYTES = 4;
const MAX_RATIO = 255;
/** The value of a 4-bit length that says more length bytes follow. */
const LONG = 15;
/** A stream is compressed this much at a time, which takes about a millisecond. */
const STEP_BYTES = 2 ** 20;

/** The uncompressed length as a uint32, and then the block. */
export function lz4WithLength(bytes: Uint8Array): Buffer {
  return native.compressSync(asBuffer(bytes));
}

export function lz4(bytes: Uint8Array): Buffer {
  return lz4WithLength(bytes).subarray(PREFIX_BYTES);
}

/** Refuses a block that does not hold exactly `length` bytes. */
export function unlz4(block: Uint8Array, length: number): Buffer {
  const refusal = (reason: string, cause?: unknown): InvalidInputError =>
    new InvalidInputError(`damaged lz4 data, or not the ${length} bytes expected: ${reason}`, { cause });
  if (length > MAX_RATIO * block.length) throw refusal(`${block.length} bytes cannot hold them`);
  let bytes;
  try {
    bytes = native.uncompressSync(concatBytes([Uint32Array.of(length), block]));
  } catch (cause) {
    throw refusal(messageOf(cause), cause);
  }
  if (bytes.length !== length) throw refusal(`it holds ${bytes.length}`);
  return bytes;
}

/** A block that can be joined to others. */
export interface Lz4Piece {
  readonly block: Uint8Array;
  /** Where its last sequence begins. */
  readonly lastStart: number;
}

export function lz4Piece(bytes: Uint8Array): Lz4Piece {
  const block = lz4(bytes);
  return { block, lastStart: lastSequence(block).start };
}

/** Compresses each chunk by itself and joins the results, so that no whole volume is ever in memory. */
export function lz4Stream(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  return joinLz4(compressInSteps(chunks));
}

/** Makes a single block. Every piece ends in a sequence of literals alone, which move to the front of the next one's first. */
export async function* joinLz4(pieces: AsyncIterable<Lz4Piece>): AsyncGenerator<Uint8Array> {
  let carried: Uint8Array[] = [];
  const carriedLength = (): number => carried.reduce((sum, part) => sum + part.length, 0);
  for await (const { block, lastStart } of pieces) {
    const [first, last] = [sequenceAt(block, 0), sequenceAt(block, lastStart)];
    if (last.start > 0) {
      const token = encodeToken(carriedLength() + first.literalsEnd - first.literalsStart, block[0] & LONG);
      yield Buffer.concat([token, ...carried, block.subarray(first.literalsStart, last.start)]);
      carried = [];
    }
    carried.push(block.subarray(last.literalsStart));
  }
  yield Buffer.concat([encodeToken(carriedLength(), 0), ...carried]);
}

async function* compressInSteps(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Lz4Piece> {
  for await (const chunk of chunks)
    for (let at = 0; at < chunk.length; at += STEP_BYTES) {
      if (at > 0) await letOthersRun();
      yield lz4Piece(chunk.subarray(at, at + STEP_BYTES));
    }
}

interface Sequence {
  readonly start: number;
  readonly literalsStart: number;
  readonly literalsEnd: number;
}

function sequenceAt(block: Uint8Array, start: number): Sequence {
  let at = start + 1;
  let literals = block[start] >> 4;
  for (let more = literals === LONG; more; more = block[at++] === 255) literals += block[at];
  return { start, literalsStart: at, literalsEnd: at + literals };
}

function lastSequence(block: Uint8Array): Sequence {
  let sequence = sequenceAt(block, 0);
  while (sequence.literalsEnd < block.length) {
    let next = sequence.literalsEnd + 2; // after the match's offset
    if ((block[sequence.start] & LONG) === LONG) while (block[next++] === 255);
    sequence = sequenceAt(block, next);
  }
  return sequence;
}

function encodeToken(literals: number, matchBits: number): Buffer {
  if (literals < LONG) return Buffer.of((literals << 4) | matchBits);
  const token = Buffer.alloc(2 + Math.floor((literals - LONG) / 255), 255);
  token[0] = (LONG << 4) | matchBits;
  token[token.length - 1] = (literals - LONG) % 255;
  return token;
}
