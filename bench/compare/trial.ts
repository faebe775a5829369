// What a group of rows is given for one round on one server, and how answers are reduced for comparing.
import { createHash } from "node:crypto";
import type { Transport } from "../../dist/client/transport.js";
import { asBuffer } from "../../dist/formats/bytes.js";
import { parseJson, stringifyJson } from "../../dist/formats/json.js";
import type { Contender } from "./contender.js";
import type { Duties } from "./floor.js";
import type { Sample } from "./sample.js";

export interface Trial {
  readonly server: Contender;
  readonly transport: Transport;
  readonly sample: Sample;
  readonly millionsOfMappings: number;
  /** Times `work`. `summarize` is not timed: it reduces the answer to a value on which the servers must agree. */
  readonly time: <T>(
    row: string,
    work: () => Promise<T>,
    summarize?: (answer: T) => unknown,
    duties?: Duties,
  ) => Promise<void>;
  /** For a figure that is not the time of one piece of work. Less is better. */
  readonly report: (row: string, value: number) => void;
}

export function digest(...views: ArrayBufferView[]): string {
  return views.reduce((hash, view) => hash.update(asBuffer(view)), createHash("md5")).digest("hex");
}

export function jsonIn<T>(bytes: Uint8Array): T {
  return parseJson(asBuffer(bytes).toString()) as T;
}

export function jsonOf(value: object): Buffer {
  return Buffer.from(stringifyJson(value));
}

/** A digest that ignores the spacing. */
export function jsonDigest(...answers: Uint8Array[]): string {
  return digest(...answers.map((bytes) => Buffer.from(asBuffer(bytes).toString().replace(/\s/g, ""))));
}
