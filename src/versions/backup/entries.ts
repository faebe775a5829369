// What a backup is made of, on the wire and in its files. See docs/backup-format.md.
import { crc32 } from "@node-rs/crc32";
import { CorruptDataError, UnavailableError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import type { Key } from "../../storage/ordered-store.js";

/** The numbers are part of the backup format. */
export const Kind = {
  /** A row as it is stored. */
  Row: 1,
  /** A row that is no longer there. */
  Removal: 2,
  /** A revision, under the key of its head. */
  Revision: 3,
  /** A pack's id, and the id of the instance that wrote it. */
  Pack: 4,
  /** Ends a page, and is never in a file. */
  End: 5,
} as const;

export interface BackupEntry {
  readonly kind: number;
  readonly key: Key;
  readonly value: Buffer;
}

/** Batches of entries, and then what the page says of itself. */
export type Page<End> = AsyncGenerator<readonly BackupEntry[], End>;

/** Asking again may help. */
export class DamagedPageError extends UnavailableError {}

const HEADER_BYTES = 7;

export function rowEntry(key: Key, value: Buffer | undefined): BackupEntry {
  return value ? { kind: Kind.Row, key, value } : { kind: Kind.Removal, key, value: Buffer.alloc(0) };
}

export function packEntry(pack: string, instanceId: number): BackupEntry {
  return { kind: Kind.Pack, key: pack, value: Buffer.from(String(instanceId)) };
}

export interface NamedPack {
  readonly pack: string;
  readonly instanceId: number;
}

/** Each once. */
export function packsIn(entries: readonly BackupEntry[]): NamedPack[] {
  const writers = new Map(entries.filter(({ kind }) => kind === Kind.Pack).map(({ key, value }) => [key, value]));
  return [...writers].map(([pack, writer]) => ({ pack, instanceId: Number(writer.toString()) }));
}

/** An id goes into paths, so one from a request, an answer or a file must pass this. */
export const PACK_ID = /^[0-9a-f]{24}$/;

export function bytesOf(entries: readonly BackupEntry[]): number {
  return entries.reduce((sum, { key, value }) => sum + HEADER_BYTES + key.length + value.length, 0);
}

export function encodeEntries(entries: readonly BackupEntry[]): Buffer {
  const bytes = Buffer.allocUnsafe(bytesOf(entries));
  let at = 0;
  for (const { kind, key, value } of entries) {
    at = bytes.writeUInt32BE(value.length, bytes.writeUInt16BE(key.length, bytes.writeUInt8(kind, at)));
    at += bytes.write(key, at, "latin1");
    at += value.copy(bytes, at);
  }
  return bytes;
}

/** The values share the memory of `bytes`. */
export function decodeEntries(bytes: Buffer): BackupEntry[] {
  const entries: BackupEntry[] = [];
  for (let at = 0; at < bytes.length;) {
    const keyAt = at + HEADER_BYTES;
    const valueAt = keyAt > bytes.length ? Infinity : keyAt + bytes.readUInt16BE(at + 1);
    const end = valueAt > bytes.length ? Infinity : valueAt + bytes.readUInt32BE(at + 3);
    const kind = bytes[at];
    if (end > bytes.length || kind < Kind.Row || kind > Kind.End)
      throw new CorruptDataError(`there is no whole entry at byte ${at}`);
    const key = bytes.toString("latin1", keyAt, valueAt);
    if (kind === Kind.Pack && !PACK_ID.test(key)) throw new CorruptDataError(`the entry at byte ${at} names no pack`);
    entries.push({ kind, key, value: bytes.subarray(valueAt, end) });
    at = end;
  }
  return entries;
}

/** Each batch follows its length and its CRC-32. The last is one entry, with the page's end as JSON. */
export async function* encodePage(page: Page<object>): AsyncGenerator<Buffer> {
  async function* withEnd(): AsyncGenerator<readonly BackupEntry[]> {
    let end: object;
    try {
      end = yield* page;
    } catch (error) {
      // It is too late for a status, and a broken connection would not say what is damaged.
      if (!(error instanceof CorruptDataError)) throw error;
      end = { damage: error.message };
    }
    yield [{ kind: Kind.End, key: "", value: Buffer.from(JSON.stringify(end)) }];
  }
  for await (const entries of withEnd()) {
    if (entries.length === 0) continue;
    const [header, bytes] = [Buffer.alloc(8), encodeEntries(entries)];
    header.writeUInt32BE(crc32(bytes), header.writeUInt32BE(bytes.length));
    yield* [header, bytes];
  }
}

/** Hands over each batch, and gives the page's end. */
export async function decodePage<End>(
  chunks: AsyncIterable<Uint8Array>,
  take: (entries: readonly BackupEntry[]) => Promise<void>,
): Promise<End> {
  const reader = new ChunkReader(chunks);
  try {
    for (;;) {
      const header = await reader.read(8);
      const bytes = header.length === 8 ? await reader.read(header.readUInt32BE(0)) : undefined;
      if (!bytes?.length || crc32(bytes) !== header.readUInt32BE(4))
        throw new DamagedPageError("the server's answer was damaged on its way");
      const entries = decodeEntries(bytes);
      if (entries[0].kind !== Kind.End) {
        await take(entries);
        continue;
      }
      await reader.atEnd(); // This keeps the connection for the next request.
      const end = JSON.parse(entries[0].value.toString()) as End & { damage?: string };
      if (end.damage !== undefined) throw new CorruptDataError(end.damage);
      return end;
    }
  } finally {
    await reader.close();
  }
}
