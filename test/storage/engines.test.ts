import { openLevelStore } from "../../src/storage/leveldb.js";
import { Meter, meteredPacks, meteredStore } from "../../src/storage/metered.js";
import type { OrderedStore } from "../../src/storage/ordered-store.js";
import { openPackDirectory } from "../../src/storage/pack-directory.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { describeOrderedStore } from "./ordered-store.suite.js";
import { describePackStore } from "./pack-store.suite.js";
import { describeSharing } from "./sharing.suite.js";

const inFolder =
  <T>(open: (folder: string) => Promise<T>) =>
  () =>
    open.bind(null, freshFolder());
const leveldb = (folder: string) => openLevelStore(folder, 2 ** 20);

describeOrderedStore("LevelDB", inFolder(leveldb));
describeOrderedStore(
  "a meter",
  inFolder(async (folder) => meteredStore(await leveldb(folder), new Meter())),
);
describePackStore("a directory", inFolder(openPackDirectory));
describePackStore(
  "a meter",
  inFolder(async (folder) => meteredPacks(await openPackDirectory(folder), new Meter())),
);

describeSharing("one LevelDB in one process", () => {
  const opening = leveldb(freshFolder());
  atEnd(async () => (await opening).close());
  const parts = { shared: true, close: () => Promise.resolve() };
  return async () => ({ ...meteredStore(await opening, new Meter()), ...parts }) satisfies OrderedStore;
});
