// Servers that share a main store must share one pack store, or each would write packs that the others cannot read.
import { randomBytes } from "node:crypto";
import { CorruptDataError, StartupError, UnavailableError } from "../errors.js";
import { PreconditionFailedError, withPrefix, type OrderedStore } from "../storage/ordered-store.js";
import type { PackStore } from "../storage/pack-store.js";
import type { Catalog, Stores } from "./catalog.js";
import { repoPrefix, Space, uint8 } from "./keys.js";
import { PackState } from "./log/draft.js";
import { checkStoreFormat } from "./store-format.js";

/** Holds the name of a pack that marks the right store. Addresses will not do: one store can have several. */
const HOME_KEY = `${uint8(Space.Format)}packs`;
const SAMPLE = { rows: 1000, packs: 8 };

/** The first server marks its pack store, and later ones are refused if theirs lacks the mark. */
export async function checkPackHome(catalog: Catalog, { readOnly }: { readOnly: boolean }): Promise<void> {
  const { main, packs } = catalog.stores;
  try {
    if (!(await main.get(HOME_KEY))) {
      await checkSomePack(catalog);
      if (!readOnly) await mark(catalog.stores);
    }
    const name = (await main.get(HOME_KEY))?.toString();
    if (name && !(await holds(packs, name))) throw wrongStore(catalog.stores, name);
  } catch (cause) {
    if (!(cause instanceof UnavailableError)) throw cause;
    throw new StartupError(`cannot check the packs (${packs.description}): ${cause.message}`, { cause });
  }
}

/** Where the mark lies. */
export function packHomeFolder(dataset: string): string {
  return `${dataset}/home`;
}

/** For when the packs have been copied elsewhere. The next server to start marks its store. */
export function forgetPackHome(main: OrderedStore): Promise<void> {
  return main.write(new Map([[HOME_KEY, undefined]]));
}

/** Another server may be doing the same. */
async function mark({ main, packs }: Stores): Promise<void> {
  const name = `${packHomeFolder(await checkStoreFormat(main))}/${randomBytes(12).toString("hex")}`;
  await packs.put(name, [Buffer.from("labelvault knows the place of a dataset's packs by this file. Keep it.\n")]);
  try {
    await main.write(new Map([[HOME_KEY, Buffer.from(name)]]), { key: HOME_KEY, value: undefined });
  } catch (error) {
    if (!(error instanceof PreconditionFailedError)) throw error;
    if ((await main.get(HOME_KEY))?.toString() !== name) await packs.delete(name);
  }
}

/** A dataset that was copied here has packs and no mark. One pack is proof enough, since another may have been lost. */
async function checkSomePack({ stores, repos }: Catalog): Promise<void> {
  const absent: string[] = [];
  for (const { id, packs, snapshot } of repos) {
    if (snapshot.state.absentInstances.length > 0) continue; // Their packs stay named after they are swept.
    const prefix = repoPrefix(Space.Pack, id);
    for await (const rows of stores.main.scan({ ...withPrefix(prefix), limit: SAMPLE.rows }))
      for (const { key } of rows.filter(({ value }) => value[0] === PackState.Named).slice(0, SAMPLE.packs)) {
        const name = `${packs.folder}/${key.slice(prefix.length)}`;
        if (await holds(stores.packs, name)) return;
        absent.push(name);
      }
  }
  if (absent.length > 0) throw wrongStore(stores, absent[0]);
}

async function holds(packs: PackStore, name: string): Promise<boolean> {
  try {
    await packs.read(name, [{ offset: 0, length: 1 }]);
    return true;
  } catch (error) {
    if (error instanceof CorruptDataError) return false;
    throw error;
  }
}

function wrongStore({ main, packs }: Stores, name: string): StartupError {
  return new StartupError(
    `the packs of ${main.description} are not in ${packs.description}, which lacks ${name}; ` +
      "give every server the same [store.packs]",
  );
}
