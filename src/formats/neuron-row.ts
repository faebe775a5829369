// A body's fields as they are stored. See docs/types/neuronjson.md.

/** Each field's value as canonical JSON text, so that it is compared and sent without being parsed. */
export type Fields = ReadonlyMap<string, string>;

export interface NeuronRow {
  /** Sorted. Rows from one `RowDecoder` that have the same names mostly share this list. */
  readonly names: readonly string[];
  readonly values: readonly string[];
}

export function encodeRow(fields: Fields): Buffer {
  const names = [...fields.keys()].sort();
  return Buffer.from([JSON.stringify(names), ...names.map((name) => fields.get(name))].join("\n"));
}

export function decodeRow(bytes: Buffer): NeuronRow {
  const lines = bytes.toString().split("\n");
  return { names: JSON.parse(lines[0]) as string[], values: lines.slice(1) };
}

export function decodeFields(bytes: Buffer): Fields {
  const { names, values } = decodeRow(bytes);
  return new Map(names.map((name, index) => [name, values[index]]));
}

const MOST_SHARED = 100_000;

/** Decodes rows that will be kept. Names, users, times and most values repeat, and each is then held once. */
export class RowDecoder {
  private readonly lists = new Map<string, readonly string[]>();
  private readonly texts = new Map<string, string>();

  decode(bytes: Buffer): NeuronRow {
    if (this.lists.size + this.texts.size > MOST_SHARED) for (const pool of [this.lists, this.texts]) pool.clear();
    const lines = bytes.toString().split("\n");
    let names = this.lists.get(lines[0]);
    if (!names) this.lists.set(lines[0], (names = JSON.parse(lines[0]) as string[]));
    return { names, values: names.map((_, index) => this.texts.get(lines[index + 1]) ?? this.keep(lines[index + 1])) };
  }

  private keep(line: string): string {
    // A part of a string would keep all of it in memory.
    const copy = Buffer.from(line).toString();
    this.texts.set(copy, copy);
    return copy;
  }
}
