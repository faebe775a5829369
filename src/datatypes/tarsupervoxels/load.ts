// Storing a tar file of any length in one commit. Its bytes go into packs as they come, and only pointers are held.
import { posix } from "node:path";
import { InvalidInputError, quote, refusingAt, UnavailableError } from "../../errors.js";
import { parseUint64, refuseBackground } from "../../formats/labels/label.js";
import { decodeTar, type TarFile } from "../../formats/tar.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { payloadLength, type PackWriter, type PayloadRow } from "../../versions/payloads.js";
import type { Incoming } from "../incoming.js";
import { putValue } from "../keyvalue/values.js";
import { ACTIONS, fileName, type Files } from "./files.js";
import { MISSING } from "./settings.js";

const PACK_BYTES = 32 * 2 ** 20;

export async function loadTar(at: Files, tar: Incoming): Promise<void> {
  at.checkWritable();
  let attempts = 0;
  await withPacks(at.repo, async (packs) => {
    if (attempts++ > 0) throw new UnavailableError("the upload took so long that its start was swept; send it again");
    const rows = await storeFiles(at, decodeTar(tar.chunks(), tar.mostHeld, tar.checkInflated), packs);
    if (rows.size === 0) return;
    await at.commit((tx) => {
      let Bytes = 0;
      for (const [key, row] of rows) {
        putValue(tx, key, row);
        Bytes += payloadLength(row);
      }
      tx.log(ACTIONS.load, { Files: rows.size, Bytes });
    });
  });
}

/** Gives the payloads by key. Of two files with one path the later counts, as when an archive is unpacked. */
async function storeFiles(
  at: Files,
  files: AsyncIterable<TarFile>,
  packs: PackWriter,
): Promise<Map<string, PayloadRow>> {
  const stored: PayloadRow[] = [];
  const found = new Map<string, { readonly path: string; readonly position: number }>();
  const waiting: Buffer[] = [];
  let waitingBytes = 0;
  const flush = async (): Promise<void> => {
    for (const row of await packs.store(waiting.splice(0))) stored.push(row);
    waitingBytes = 0;
  };
  for await (const file of files) {
    const path = posix.normalize(file.path);
    if (path.endsWith(`.${MISSING}`)) continue;
    const key = keyOf(at, path);
    const earlier = found.get(key)?.path ?? path;
    if (earlier !== path) throw new InvalidInputError(`${quote(earlier)} and ${quote(path)} name the same supervoxel`);
    const position = "bytes" in file ? stored.length + waiting.length : found.get(keyOf(at, file.sameAs))?.position;
    if (position === undefined) throw new InvalidInputError(`${quote(path)} is a link to a file that is not before it`);
    found.set(key, { path, position });
    refuseAbove(LIMITS.keysInWrite, Math.max(found.size, position + 1), "files in one request");
    if (!("bytes" in file)) continue;
    waiting.push(file.bytes);
    if ((waitingBytes += file.bytes.length) >= PACK_BYTES) await flush();
  }
  await flush();
  return new Map([...found].map(([key, { position }]) => [key, stored[position]]));
}

function keyOf(at: Files, path: string): string {
  const name = posix.basename(path);
  const suffix = `.${at.instance.settings.extension}`;
  return refusingAt(`${quote(path)} in the tar file`, () => {
    if (!name.endsWith(suffix))
      throw new InvalidInputError(`its name must be a supervoxel and the extension ${suffix}`);
    return fileName(at, refuseBackground(parseUint64(name.slice(0, -suffix.length), "its supervoxel")));
  });
}
