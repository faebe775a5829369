// A server whose stores a test can damage, and whose checks it can interrupt.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { Client } from "../../src/client/client.js";
import { nodeTransport } from "../../src/client/node-transport.js";
import type { Difference, VerifyOptions } from "../../src/client/verification.js";
import { withPrefix, type Key, type OrderedStore } from "../../src/storage/ordered-store.js";
import type { Stores } from "../../src/versions/catalog.js";
import { INSTANCE_PREFIX_LENGTH, repoPrefix, Space, uint8 } from "../../src/versions/keys.js";
import type { Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";

const REVISION_HEADER = 13;

export async function clientOf({ node, name }: Instance, moment = "") {
  return (await new Client(nodeTransport(new URL(node.server.url))).version(node.uuid + moment)).labelmap(name);
}

/** Each difference as "kind part", beside the rest of what the route tells. */
export async function check(
  instance: Instance,
  how: "verify" | "repair" = "verify",
  moment = "",
  more: VerifyOptions = {},
) {
  const differences: Difference[] = [];
  const verdict = await (
    await clientOf(instance, moment)
  )[how]({ onDifference: (one) => void differences.push(one), ...more });
  const sorts = differences.map(({ Kind, Part }) => `${Kind} ${Part}`);
  return { ...verdict, differences, sorts, messages: differences.map(({ Message }) => Message) };
}

export async function expectClean(instance: Instance, moment = ""): Promise<void> {
  expect(await check(instance, "verify", moment)).toMatchObject({ messages: [], Found: 0, Remaining: 0 });
}

export class Plot {
  server!: TestServer;
  /** Sees each scan of an instance's keys before it is made, and each write. */
  beforeScan: ((from: Key) => unknown) | undefined;
  beforeWrite: (() => unknown) | undefined;
  private stores!: Stores;

  static async start(): Promise<Plot> {
    const plot = new Plot();
    plot.server = await TestServer.start({ wrap: (stores) => plot.watching((plot.stores = stores)) });
    return plot;
  }

  /** Changes a value behind the log's back, in the first instance of the newest repo. Undefined removes its row. */
  async change(key: Key, change: (value: Buffer) => Uint8Array | undefined, as = key): Promise<void> {
    const prefix = await this.newestInstance();
    const row = await this.stores.main.get(prefix + key);
    const value = change(Buffer.from(row!.subarray(REVISION_HEADER)));
    await this.stores.main.write(
      new Map([[prefix + as, value && Buffer.concat([row!.subarray(0, REVISION_HEADER), value])]]),
    );
  }

  async keysUnder(start: Key, space: number = Space.Head): Promise<Key[]> {
    const [prefix, keys] = [uint8(space) + (await this.newestInstance()).slice(1), [] as Key[]];
    for await (const rows of this.stores.main.scan(withPrefix(prefix + start)))
      keys.push(...rows.map(({ key }) => key.slice(prefix.length)));
    return keys;
  }

  async removePlain(key: Key): Promise<void> {
    await this.stores.main.write(
      new Map([[uint8(Space.Plain) + (await this.newestInstance()).slice(1) + key, undefined]]),
    );
  }

  /** Flips a bit in the middle of a payload, wherever that is kept. Gives the path of its pack, if it is in one. */
  async flip(key: Key): Promise<string | undefined> {
    let path: string | undefined;
    await this.change(key, (row) => {
      if (row[0] === 0) row[row.length >> 1] ^= 1;
      else {
        const root = this.stores.packs.description.replace(/^directory @ /, "");
        const names = readdirSync(root, { recursive: true, encoding: "utf8" });
        path = join(
          root,
          names.find((name) => name.endsWith(row.toString("hex", 5, 17)))!,
        );
        const bytes = readFileSync(path);
        bytes[row.readUInt32LE(17) + (row.readUInt32LE(21) >> 1)] ^= 1;
        writeFileSync(path, bytes);
      }
      return row;
    });
    return path;
  }

  private async newestInstance(): Promise<Key> {
    for await (const [{ key }] of this.stores.main.scan({ ...withPrefix(uint8(Space.Latest)), reverse: true }))
      return uint8(Space.Head) + key.slice(1, repoPrefix(Space.Head, 0).length) + "\0\0\0\x01";
    throw new Error("there is no repo");
  }

  private watching({ main, packs }: Stores): Stores {
    const before = (from: Key) =>
      from.charCodeAt(0) === Space.Head && this.beforeScan?.(from.slice(INSTANCE_PREFIX_LENGTH));
    const scan: OrderedStore["scan"] = async function* (range) {
      await before(range.from);
      yield* main.scan(range);
    };
    const write: OrderedStore["write"] = async (...args) => {
      await this.beforeWrite?.();
      return main.write(...args);
    };
    return { main: Object.create(main, { scan: { value: scan }, write: { value: write } }) as OrderedStore, packs };
  }
}
