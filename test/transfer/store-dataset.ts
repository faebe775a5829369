// A small dataset with rows, history and packs, and what a server reads of it.
import { createHash, randomBytes } from "node:crypto";
import { parseConfig } from "../../src/server/config/config.js";
import { openStores } from "../../src/server/stores.js";
import type { Reporter } from "../../src/transfer/reporter.js";
import { copyStores } from "../../src/transfer/store-copy/copy.js";
import { withStorePairs } from "../../src/transfer/store-copy/open.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Node, type Api } from "../support/api.js";
import { configFile } from "../support/command.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";

export const QUIET: Reporter = { progress: () => undefined, warn: () => undefined };
const stripes = Voxels.painted([0, 0, 0], [128, 64, 64], (x) => 1 + (x >> 5));

/** A configuration file in a folder of its own. By default its stores are in that folder. */
export function place(stores = "", env: NodeJS.ProcessEnv = {}) {
  const text = `[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 1\n${stores}`;
  const path = configFile(text);
  const config = parseConfig({ path, text }, {});
  const open = () => openStores(config, env);
  const serve = () => TestServer.start({ config, open });
  return {
    path,
    config,
    env,
    serve,
    async served<T>(work: (server: TestServer) => Promise<T>) {
      const server = await serve();
      return work(server).finally(() => server.stop());
    },
    async opened<T>(work: (stores: Stores) => Promise<T>) {
      const stores = await open();
      return work(stores).finally(() => Promise.all([stores.main.close(), stores.packs.close()]));
    },
  };
}

export type Place = ReturnType<typeof place>;

/** The reporter may throw, or change something, in the middle of the copy. `wrap` is for the source. */
export function copyWatched(from: Place, to: Place, reporter: Partial<Reporter>, wrap = (stores: Stores) => stores) {
  return withStorePairs(from.config, to.config, { ...from.env, ...to.env }, (source, destination) =>
    copyStores(wrap(source), destination, { ...QUIET, ...reporter }),
  );
}

/** Breaks a copy off when it has made a step of a stage. */
export function stopAt(stage: string): Partial<Reporter> {
  return {
    progress(what, done) {
      if (what === stage && done > 0) throw new Error("stopped");
    },
  };
}

/** Gives the UUID of a child version. There are three packs, one of several parts, and several batches of rows. */
export async function fill(server: Api["server"]) {
  const root = await Node.ofNewRepo(server);
  const [labels, files] = [await root.create("labelmap", "labels"), await root.create("keyvalue", "files")];
  await labels.post(`raw/0_1_2/${stripes.box}`, stripes.bytes);
  for (const [key, bytes] of Object.entries({ a: 200_000, b: 300_000, large: 9_000_000 }))
    await files.post(`key/${key}`, randomBytes(bytes));
  const child = await root.child();
  await child.post("labels/merge", [1, 2]);
  await child.post(
    "labels/renumber",
    Array.from({ length: 300 }, (_, index) => (index === 0 ? [1000, 4] : [1000 + index, 999 + index])).flat(),
  );
  await child.post("files/key/a", "replaced");
  return child.uuid;
}

export async function readAll(server: Api["server"], uuid: string) {
  const node = new Node(server, uuid);
  const digestOf = async (from: Node, path: string) =>
    createHash("sha256")
      .update(await from.bytes(path))
      .digest("hex");
  const root = new Node(server, (await node.repo.get<{ Root: string }>("info")).Root);
  const keys = await node.get<string[]>("files/keys");
  const paths = [`labels/raw/0_1_2/${stripes.box}`, "labels/mutations", ...keys.map((key) => `files/key/${key}`)];
  return {
    keys,
    mutationId: await node.mutationId(),
    now: await Promise.all(paths.map((path) => digestOf(node, path))),
    before: await Promise.all([paths[0], "files/key/a"].map((path) => digestOf(root, path))),
  };
}
