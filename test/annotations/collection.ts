// Reads a collection back whole, by the format's description and with nothing of the writer's.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { LocalFolder } from "../../src/files/folders/local.js";
import { ShardReader } from "../../src/files/precomputed/shards.js";
import type { AnnotationInfo, IndexInfo } from "../../src/formats/annotations/info.js";
import { boxAt } from "../../src/formats/geometry.js";
import { ChunkGrid } from "../../src/formats/precomputed/chunk-grid.js";

export interface Annotation {
  id: bigint;
  geometry: number[];
  /** A colour is its channels, and a labelled number its label. */
  properties: Record<string, unknown>;
  related?: bigint[][];
}

const READERS = {
  float32: [4, (bytes: Buffer) => bytes.readFloatLE()],
  uint32: [4, (bytes: Buffer) => bytes.readUInt32LE()],
  int32: [4, (bytes: Buffer) => bytes.readInt32LE()],
  uint16: [2, (bytes: Buffer) => bytes.readUInt16LE()],
  int16: [2, (bytes: Buffer) => bytes.readInt16LE()],
  uint8: [1, (bytes: Buffer) => bytes[0]],
  int8: [1, (bytes: Buffer) => bytes.readInt8()],
  rgb: [3, (bytes: Buffer) => [...bytes]],
  rgba: [4, (bytes: Buffer) => [...bytes]],
} as const;

async function valuesOf(path: string, { key, sharding }: IndexInfo): Promise<[string, Buffer][]> {
  const names = existsSync(join(path, key)) ? readdirSync(join(path, key)) : [];
  const values: [string, Buffer][] = [];
  for (const name of names) {
    const file = readFileSync(join(path, key, name));
    if (!sharding) values.push([name, file]);
    else
      for await (const entry of new ShardReader(new LocalFolder(path), key, sharding).entriesOf(name)) {
        const stored = file.subarray(entry.offset, entry.offset + entry.length);
        values.push([String(entry.id), sharding.data_encoding === "gzip" ? gunzipSync(stored) : stored]);
      }
  }
  return values;
}

function decode<T>(info: AnnotationInfo, bytes: Buffer, read: (record: () => Annotation, take: Take) => T): T {
  let at = 0;
  const take = (length: number) => bytes.subarray(at, (at += length));
  const record = () => {
    const geometry = Array.from({ length: info.annotation_type === "POINT" ? 3 : 6 }, () => take(4).readFloatLE());
    const properties = info.properties.map(({ id, type, enum_values, enum_labels }) => {
      const value = READERS[type][1](take(READERS[type][0]));
      return [id, enum_labels?.[enum_values!.indexOf(value as number)] ?? value] as const;
    });
    take(-at & 3);
    return { id: 0n, geometry, properties: Object.fromEntries(properties) };
  };
  const result = read(record, take);
  if (at !== bytes.length) throw new Error(`a value has ${bytes.length} bytes, and not ${at}`);
  return result;
}

type Take = (length: number) => Buffer;

export async function readCollection(path: string) {
  const info = JSON.parse(readFileSync(join(path, "info"), "utf8")) as AnnotationInfo;
  const many = <T>(count: number, each: () => T) => Array.from({ length: count }, each);
  const listsOf = async (index: IndexInfo, nameOf = (key: string) => key) =>
    new Map(
      (await valuesOf(path, index)).map(([key, bytes]) => [
        nameOf(key),
        decode(info, bytes, (record, take) =>
          many(Number(take(8).readBigUInt64LE()), record).map((each) => ({ ...each, id: take(8).readBigUInt64LE() })),
        ),
      ]),
    );
  const annotations = (await valuesOf(path, info.by_id)).map(([id, bytes]) =>
    decode(info, bytes, (record, take) => ({
      ...record(),
      id: BigInt(id),
      related: info.relationships.map(() => many(take(4).readUInt32LE(), () => take(8).readBigUInt64LE())),
    })),
  );
  return {
    info,
    /** In the order of their ids. */
    annotations: annotations.sort((a, b) => (a.id < b.id ? -1 : 1)),
    related: await Promise.all(info.relationships.map((index) => listsOf(index))),
    /** The lists of each level, by the names of their cells. */
    levels: await Promise.all(
      info.spatial.map((level) => {
        const grid = new ChunkGrid(boxAt([0, 0, 0], level.grid_shape), [1, 1, 1]);
        return listsOf(level, (key) => (level.sharding ? grid.chunkOf(BigInt(key))!.join("_") : key));
      }),
    ),
  };
}
