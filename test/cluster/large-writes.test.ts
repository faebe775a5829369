import { createHash } from "node:crypto";
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { expect, it } from "vitest";
import { LIMITS } from "../../src/limits.js";
import { openPackDirectory } from "../../src/storage/pack-directory.js";
import { openPostgresStore } from "../../src/storage/postgres/store.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { startPostgres } from "./postgres.js";

const postgres = await startPostgres();

/** PostgreSQL cannot compress it. */
const noise = (length: number) => createHash("shake256", { outputLength: length }).digest("base64url").slice(0, length);

/** A way to the database on which a connection falls silent, but stays open, after so many bytes. */
async function stallingAfter(bytes: number) {
  const sockets: Socket[] = [];
  const relay = createServer((client) => {
    const database = connect(postgres.port, "127.0.0.1");
    for (const socket of [client, database]) sockets.push(socket.on("error", () => undefined));
    database.pipe(client);
    let left = bytes;
    client.on("data", (chunk: Buffer) => {
      if (left > 0) database.write(chunk.subarray(0, left));
      if ((left -= chunk.length) <= 0) relay.emit("stalled");
    });
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const url = postgres.url.replace(`:${postgres.port}`, `:${(relay.address() as AddressInfo).port}`);
  const close = () => (relay.close(), sockets.forEach((socket) => socket.destroy()));
  return { url, stalled: once(relay, "stalled"), close };
}

it.concurrent.for([
  { what: "rows", changes: new Map([["row", Buffer.alloc(100_000)]]) },
  { what: "deletions", changes: new Map(Array.from({ length: 20_000 }, (_, i) => [`row${i}`, undefined])) },
])(
  "does not wait for ever on a server that stops halfway through sending its $what",
  async ({ changes }, { expect }) => {
    const [settings, relay] = [postgres.newTable(), await stallingAfter(50_000)];
    const [other, stopping] = [
      await openPostgresStore(settings),
      await openPostgresStore({ ...settings, url: relay.url }),
    ];
    atEnd(() => (relay.close(), Promise.all([other.close(), stopping.close()])));
    const guard = { key: "guard", value: Buffer.from("first") };
    await other.write(new Map([[guard.key, guard.value]]));
    const stopped = expect(stopping.write(changes, guard)).rejects.toThrow(/database/);
    await relay.stalled;
    await other.write(new Map([[guard.key, Buffer.from("second")]]), guard);
    await stopped;
    expect((await other.getMany(["guard", "row"])).join()).toBe("second,");
  },
);

it("holds the longest keys, tags and names, with their history, and longer ones get a 400", async () => {
  const server = await TestServer.start({
    open: async () => ({
      main: await openPostgresStore(postgres.newTable()),
      packs: await openPackDirectory(freshFolder()),
    }),
  });
  const values = await server.create("keyvalue");
  const points = await values.node.create("annotation", "points");
  const postTag = (tag: string, x: number) =>
    points.send("POST", "elements", [{ Pos: [0, 0, 0], Kind: x ? "Note" : "Gap", Tags: [tag] }]);
  const [longest, tooLong] = [noise(LIMITS.keyBytes), noise(3000)];
  for (const revision of [0, 1]) {
    await values.post(`key/${longest}`, String(revision));
    expect((await postTag(longest, revision)).status).toBe(200);
  }
  expect(await values.text(`key/${longest}`)).toBe("1");
  expect(await points.get(`tag/${longest}`)).toMatchObject([{ Kind: "Note" }]);

  expect(await values.refusal("POST", `key/${tooLong}`, "")).toMatch(/bytes in a key/);
  expect(await values.refusal("DELETE", `key/${tooLong}`)).toMatch(/bytes in a key/);
  expect((await postTag(tooLong, 0)).status).toBe(400);
  await values.refusal("GET", `blobstore/${tooLong}`, undefined, 404);
  await values.node.post("commit");
  expect(await values.node.refusal("POST", "tag", { tag: tooLong })).toMatch(/at most/);
});
