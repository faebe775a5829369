import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { expect, it, vi } from "vitest";
import { decodeEvents } from "../../src/client/events.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Space } from "../../src/versions/keys.js";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { launch } from "../support/command.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { collect } from "../support/streams.js";

let recordsRead = 0;
const wrap = ({ main, packs }: Stores): Stores => {
  const scan: typeof main.scan = async function* (range) {
    for await (const batch of main.scan(range)) {
      if (range.from.charCodeAt(0) === Space.Record) recordsRead += batch.length;
      yield batch;
    }
  };
  return { main: Object.create(main, { scan: { value: scan } }) as typeof main, packs };
};
const server = await TestServer.start({ wrap });

async function open({ node }: Instance, query = "", headers = {}): Promise<IncomingMessage> {
  return (
    (await once(get(`${node.server.url}${node.repo.path}/events${query}`, { headers }), "response")) as [
      IncomingMessage,
    ]
  )[0];
}

it("gives each change as it happens, as GET mutations does, until the repo is deleted", async () => {
  const labelmap = await withSlabs(server);
  const response = await open(labelmap);
  expect(response.headers["content-type"]).toBe("text/event-stream");
  const events = decodeEvents(response);
  await labelmap.post("merge?u=ann", [1, 2]);
  expect((await events.next()).value).toMatchObject({
    ...(await labelmap.get<object[]>("mutations"))[0],
    Dataname: "segmentation",
  });
  await labelmap.node.post("commit");
  expect((await events.next()).value).toMatchObject({ Action: "commit", UUID: labelmap.node.uuid });
  await labelmap.node.repo.ok("DELETE", "?imsure=true");
  expect(await collect(events)).toEqual([]);
});

it("resumes from Last-Event-ID, also within a commit", async () => {
  const labelmap = await withSlabs(server);
  await labelmap.post("renumber", [20, 1, 21, 2, 22, 3]);
  const first = (await labelmap.node.mutationId()) - 2;
  const text = (
    await labelmap.node.repo.send("GET", "events?since=0&follow=false", undefined, { "Last-Event-ID": first })
  ).text;
  expect(text.match(/^id: .*/gm)).toEqual([`id: ${first + 1}`, `id: ${first + 2}`]);
  const all = await collect(decodeEvents(await open(labelmap, "?since=0&follow=false")));
  expect(all.map(({ Action }) => Action)).toEqual([
    "newinstance",
    "post-blocks",
    ...Array<string>(3).fill("renumber-complete"),
  ]);
  expect(await labelmap.node.repo.refusal("GET", "events?since=soon")).toMatch(/a mutation id, or a time/);
});

it("reads the log no faster than its client, and does not hold up a stop", async () => {
  const labelmap = await withSlabs(server);
  for (let i = 0; i < 200; i++) await labelmap.node.post("note", { note: "x".repeat(300_000) });
  recordsRead = 0;
  const stalled = (await open(labelmap, "?since=0")).on("error", () => undefined);
  // By the time another client has had everything, this one has been sent only what the sockets hold.
  const all = await collect(decodeEvents(await open(labelmap, "?since=0&follow=false")));
  expect(recordsRead - all.length).toBeLessThan(all.length / 2);
  await server.restart();
  stalled.destroy();
  expect(server.errors).toEqual([]);
});

it("is printed by dvid log, for one line of versions", async () => {
  const root = await withSlabs(server);
  const { MutationID } = await root.post("merge?u=ann", [1, 2]);
  const [main, side] = [await root.child(), await root.child("side")];
  await side.post("merge?u=ann", [3, 4]);
  await main.post("merge?u=bo", [5, 6]);
  const log = (flags: string) => commandFor(server).ok(`log ${main.node.uuid} segmentation ${flags}`);
  expect(await log("--user ann")).toMatch(
    new RegExp(`^${MutationID} \\S+Z ${root.node.uuid.slice(0, 8)} ann merge Labels=\\[2\\] Target=1$`),
  );
  expect(JSON.parse(await log(`--since ${MutationID} --json`))).toMatchObject({ Target: 5, User: "bo" });

  const { output } = launch(["log", main.node.uuid, "segmentation", "--follow", "--server", server.url]);
  await (await main.child()).post("merge", [7, 8]);
  await vi.waitFor(() => expect(output.stdout).toContain("Target=7"), { timeout: 60_000 });
});
