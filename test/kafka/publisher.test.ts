import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { parseJson } from "../../src/formats/json.js";
import { commandFor } from "../cli/harness.js";
import { Api, Node } from "../support/api.js";
import { configFile, serve } from "../support/command.js";
import { BLOCK, put, slabs } from "../support/slabs.js";
import { sparseVolume } from "../support/wire.js";
import { LOGIN, TestBroker } from "./broker.js";
import { eventually, expectTopicToBeTheLog, infoOf, messagesOn, published, topicOf, withBodies } from "./topics.js";

const broker = await TestBroker.prepare();

it("has 2,000 edits once and in order, although it starts with no broker, and first the broker and then the server is killed", async () => {
  const config = configFile(broker.serverConfig);
  const server = { ...(await serve(config)) };
  const labelmap = await withBodies(
    server,
    upTo(2400).map((i) => [1 + i]),
  );
  const acknowledged: number[] = [];
  let next = 1;
  const edit = async (count: number) => {
    for (const end = acknowledged.length + count; acknowledged.length < end;) {
      const [body, cleaves] = [++next, next % 10 === 0];
      acknowledged.push((await labelmap.post("merge", [1, body])).MutationID);
      if (cleaves) acknowledged.push((await labelmap.post("cleave/1", [body])).MutationID);
    }
  };
  const editUntil = async (event: Promise<unknown>, most: number) => {
    let happened = false;
    void event.finally(() => (happened = true));
    for (let done = 0; done < most && !happened; done += 10) await Promise.all([edit(10), sleep(100)]);
    await event;
  };
  const killServerWhileEditing = async () => {
    const editing = edit(100).catch((error: unknown) => expect(error).toHaveProperty("code"));
    await sleep(50);
    server.child.kill("SIGKILL");
    await Promise.all([editing, server.ended]);
    Object.assign(server, await serve(config));
  };

  await edit(100);
  await eventually(async () => expect(await infoOf(server)).toHaveProperty("Kafka Problem"));
  expect(Number((await infoOf(server))["Kafka Lag"])).toBeGreaterThan(100);
  await broker.start();
  await published(server);

  await Promise.all([edit(300), sleep(400).then(() => broker.kill())]);
  await edit(200);
  await editUntil(broker.start(), 300);
  await published(server);

  // Each kill comes when messages have been sent since the cursor was last stored.
  for (let kills = 0; kills < 2; kills++) {
    await edit(150);
    await published(server);
    await killServerWhileEditing();
  }
  await edit(2000 - acknowledged.length);
  await published(server);
  const log = await expectTopicToBeTheLog(broker, labelmap);
  expect(log.map(({ MutationID }) => MutationID)).toEqual(expect.arrayContaining(acknowledged));
  expect(acknowledged.length).toBeGreaterThanOrEqual(2000);
  server.child.kill("SIGTERM");
  expect((await server.ended).code).toBe(0);
});

it("repeats nothing when a broker stores a send and is too slow to say so", async () => {
  const server = await serve(configFile(broker.serverConfig));
  const labelmap = await withBodies(server, [[1], [2], [3], [4]]);
  await labelmap.post("merge", [1, 2]);
  await published(server);
  broker.signal("SIGSTOP");
  try {
    await labelmap.post("merge", [1, 3]);
    // kafkajs gives a request up after 30 seconds.
    await sleep(33_000);
    await labelmap.post("merge", [1, 4]);
  } finally {
    broker.signal("SIGCONT");
  }
  await published(server);
  expect(await expectTopicToBeTheLog(broker, labelmap)).toHaveLength(3);
});

it("sends DVID's messages to DVID's topics, and the rest elsewhere, over SASL and TLS", async () => {
  const kafka = `[kafka]\nservers = ["${broker.secureAddress}"]\ntopicPrefix = "lab."\ntopicActivity = "my activity:1/x"
    secProtocol = "SASL_SSL"\nsaslUsername = "${LOGIN.username}"\nsaslPassword = "${LOGIN.password}"\nsslCaFile = "${broker.certificate}"`;
  const server = await serve(configFile(broker.serverConfig.replace(/\[kafka\][^]*/, kafka)));
  const node = await Node.ofNewRepo(server);
  const [labelmap, values] = [
    await node.create("labelmap", "seg", { BlockSize: BLOCK }),
    await node.create("keyvalue", "values"),
  ];
  await put(labelmap, slabs());
  const { MutationID } = await labelmap.post("merge?u=ann&app=viewer&admintoken=a-secret", [1, 2]);
  await labelmap.post("cleave/1", [2]);
  await labelmap.post("split-supervoxel/3", sparseVolume([[16, 0, 0, 2]]));
  await labelmap.post("nextlabel/2");
  await values.post("key/k?u=ann", "abc");
  const child = await node.child("side");
  await published(server);

  const { uuid: UUID } = node;
  const Timestamp = expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+ \+0000 UTC$/) as string;
  const raw = await broker.read(await topicOf(labelmap, "lab."));
  expect(raw[0].key).toMatch(/^\d{19}$/);
  expect(raw[0].text.replace(/"Timestamp":"[^"]*"/, "T")).toBe(
    `{"Action":"merge","App":"viewer","Labels":[2],"MutationID":${MutationID},"Target":1,T,"UUID":"${UUID}","User":"ann"}`,
  );
  const cleave = {
    OrigLabel: 1,
    CleavedLabel: 9,
    CleavedSupervoxels: [2],
    MutationID: MutationID + 1,
    Timestamp,
    UUID,
  };
  expect(raw.slice(2).map(({ text }) => parseJson(text))).toEqual([
    { Action: "cleave", ...cleave },
    { Action: "cleave-complete", ...cleave, CleavedSize: 2048, RemainSize: 2048 },
    expect.not.objectContaining({ SplitSize: 2 }),
    expect.objectContaining({ Action: "split-supervoxel-complete", Body: 3, SplitSize: 2, RemainSize: 2046 }),
    { Action: "post-nextlabel", "Start Label": 12, "End Label": 13, Timestamp, UUID },
  ]);
  expect(await messagesOn(broker, await topicOf(values, "lab."))).toEqual([
    { Action: "postkv", Key: "k", Bytes: 3, Timestamp, UUID },
  ]);
  expect((await messagesOn(broker, `lab.dvidrepo-${UUID}-repo-ops`)).slice(1)).toEqual([
    { Action: "newinstance", UUID, Typename: "keyvalue", Dataname: "values" },
    { Action: "commit", UUID, Note: "", Log: [] },
    { Action: "branch", Parent: UUID, Child: child.uuid, Note: "", Branch: "side" },
  ]);
  expect(await messagesOn(broker, `lab.labelvault-${UUID}`)).toMatchObject([
    { Action: "post-blocks", Dataname: "seg", Blocks: 4 },
  ]);

  expect(await infoOf(server)).toMatchObject({
    "Kafka Servers": broker.secureAddress,
    "Kafka Topic Prefix": "lab.",
    "Kafka Activity Topic": "my-activity-1-x",
  });
  expect(await new Api(server).text("api/server/config")).not.toContain(LOGIN.password);
  server.child.kill("SIGTERM");
  await server.ended;
  const activity = await messagesOn(broker, "my-activity-1-x");
  expect(activity).toContainEqual(
    expect.objectContaining({
      method: "POST",
      uri: `${labelmap.path}/merge?u=ann&app=viewer`,
      status: 200,
      user: "ann",
      client: "viewer",
    }),
  );
  expect(Object.keys(activity[0]).join()).toBe(
    "bytes_in,bytes_out,client,duration,method,remote_addr,status,time,uri,user",
  );
  expect(JSON.stringify(activity)).not.toContain("a-secret");
});

it("puts a long message in the blobstore, and replays a topic without repeating itself", async () => {
  const server = await serve(configFile(broker.serverConfig));
  const supervoxels = upTo(70_000).map((i) => 10 ** 15 + i);
  const labelmap = await withBodies(server, [[1, ...supervoxels], [2]]);
  await labelmap.post("cleave/1", supervoxels);
  await published(server);
  const [, complete] = await messagesOn(broker, await topicOf(labelmap));
  expect(complete).toMatchObject({ Action: "cleave-complete", CleavedSize: 70_000 });
  expect(complete).not.toHaveProperty("CleavedSupervoxels");
  expect([await labelmap.get(`blobstore/${String(complete.DataRef)}`)]).toEqual(await labelmap.get("mutations"));

  const replay = (topic: string) => `kafka replay ${labelmap.node.uuid} segmentation ${topic}`;
  const dvid = commandFor(server);
  expect(await dvid.ok(replay("rebuilt"))).toBe("Published 2 messages to rebuilt");
  await labelmap.post("merge", [1, 2]);
  expect(await dvid.ok(replay("rebuilt"))).toBe("Published 2 messages to rebuilt");
  await published(server);
  expect(await broker.read("rebuilt")).toEqual(await broker.read(await topicOf(labelmap)));
  expect(await dvid.failure(replay(await topicOf(labelmap)))).toMatch(/name a new topic/);
});
