import { randomBytes } from "node:crypto";
import { StartupError } from "../errors.js";
import { PreconditionFailedError, type OrderedStore } from "../storage/ordered-store.js";
import type { PackStore } from "../storage/pack-store.js";
import { SERVER_ID, Space, uint8 } from "./keys.js";

/** Rises whenever an older server could misread what a newer one writes. */
export const FORMAT_VERSION = 1;
export const FORMAT_KEY = uint8(Space.Format);

export interface StoreFormat {
  readonly version: number;
  /** Begins the name of every pack, so that several datasets can share one pack store. */
  readonly dataset: string;
  /** Present until a copy or a restore into this store is whole. `run` tells two copiers apart. */
  readonly copying?: { readonly from: string; readonly run: string; readonly restore?: true };
}

const FINISH_COPY = 'run the same "dvid store copy" again to finish it';

/** Marks an empty store as ours, refuses one that this server cannot read, and gives the dataset's id. */
export async function checkStoreFormat(store: OrderedStore): Promise<string> {
  const format = await readStoreFormat(store);
  if (!format) {
    await initialize(store);
    return checkStoreFormat(store);
  }
  if (format.copying?.restore)
    throw new StartupError(
      `the store (${store.description}) holds an unfinished restore of ${format.copying.from}; run the same "dvid restore" again to finish it`,
    );
  if (format.copying)
    throw new StartupError(
      `the store (${store.description}) holds an unfinished copy of ${format.copying.from}; ${FINISH_COPY}`,
    );
  return format.dataset;
}

/** Undefined for an empty store. Refuses a newer format, and another program's data. */
export async function readStoreFormat(store: OrderedStore): Promise<StoreFormat | undefined> {
  for await (const [first] of store.scan({ from: "", before: "\xff".repeat(64), limit: 1 })) {
    if (first.key !== FORMAT_KEY)
      throw new StartupError(
        `the store (${store.description}) holds another program's data; set another path under [store.main]`,
      );
    const format = JSON.parse(first.value.toString()) as StoreFormat;
    if (format.version > FORMAT_VERSION)
      throw new StartupError(
        `the store (${store.description}) is in format ${format.version}, and this server reads up to ${FORMAT_VERSION}; upgrade labelvault`,
      );
    return format;
  }
  return undefined;
}

export function encodeStoreFormat(format: StoreFormat): Buffer {
  return Buffer.from(JSON.stringify(format));
}

/** A pack of this name exists until a copy of the packs has been compared. Their main store may be the source's own. */
export function unfinishedCopyPack(dataset: string): string {
  return `${dataset}/${SERVER_ID}/unfinished-copy`;
}

export async function checkPacksAreWhole(packs: PackStore, dataset: string): Promise<void> {
  for await (const { name } of packs.list(`${dataset}/${SERVER_ID}`))
    if (name === unfinishedCopyPack(dataset))
      throw new StartupError(`the packs (${packs.description}) are an unfinished copy; ${FINISH_COPY}`);
}

/** Another server may be doing the same. */
async function initialize(store: OrderedStore): Promise<void> {
  const row = encodeStoreFormat({ version: FORMAT_VERSION, dataset: randomBytes(8).toString("hex") });
  try {
    await store.write(new Map([[FORMAT_KEY, row]]), { key: FORMAT_KEY, value: undefined });
  } catch (error) {
    if (!(error instanceof PreconditionFailedError)) throw error;
  }
}
