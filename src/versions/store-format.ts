import { randomBytes } from "node:crypto";
import { StartupError } from "../errors.js";
import { PreconditionFailedError, type OrderedStore } from "../storage/ordered-store.js";
import { Space, uint8 } from "./keys.js";

/** Rises whenever an older server could misread what a newer one writes. */
export const FORMAT_VERSION = 1;
export const FORMAT_KEY = uint8(Space.Format);

interface StoreFormat {
  readonly version: number;
  /** Begins the name of every pack, so that several datasets can share one pack store. */
  readonly dataset: string;
}

/** Marks an empty store as ours, refuses one that this server cannot read, and gives the dataset's id. */
export async function checkStoreFormat(store: OrderedStore): Promise<string> {
  const row = await store.get(FORMAT_KEY);
  if (!row) {
    await initialize(store);
    return checkStoreFormat(store);
  }
  const { version, dataset } = JSON.parse(row.toString()) as StoreFormat;
  if (version > FORMAT_VERSION)
    throw new StartupError(
      `the store (${store.description}) is in format ${version}, and this server reads up to ${FORMAT_VERSION}; upgrade labelvault`,
    );
  return dataset;
}

/** Another server may be doing the same. */
async function initialize(store: OrderedStore): Promise<void> {
  for await (const [first] of store.scan({ from: "", before: "\xff".repeat(64), limit: 1 }))
    if (first.key !== FORMAT_KEY)
      throw new StartupError(
        `the store (${store.description}) holds another program's data; set another path under [store.main]`,
      );
  const format: StoreFormat = { version: FORMAT_VERSION, dataset: randomBytes(8).toString("hex") };
  try {
    const row = Buffer.from(JSON.stringify(format));
    await store.write(new Map([[FORMAT_KEY, row]]), { key: FORMAT_KEY, value: undefined });
  } catch (error) {
    if (!(error instanceof PreconditionFailedError)) throw error;
  }
}
