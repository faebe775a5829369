// Servers that share PostgreSQL, and so take turns to publish.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { PlaceLostError, type KafkaSettings } from "../../src/events/kafka/broker.js";
import { newBroker } from "../../src/events/kafka/kafkajs.js";
import { POSITION_HEADER } from "../../src/events/kafka/last-position.js";
import { commandFor } from "../cli/harness.js";
import { startPostgres } from "../cluster/postgres.js";
import { Api } from "../support/api.js";
import { CONFIG, configFile, launch, serve } from "../support/command.js";
import { atEnd } from "../support/folders.js";
import { TestBroker } from "./broker.js";
import { eventually, expectTopicToBeTheLog, infoOf, messagesOn, published, topicOf, withBodies } from "./topics.js";

type Server = Awaited<ReturnType<typeof serve>>;

const broker = await TestBroker.prepare();
const [postgres] = await Promise.all([startPostgres(), broker.start()]);

const KAFKA = `\n[kafka]\nservers = ["${broker.address}"]`;

function onPostgres(): string {
  const { url, table } = postgres.newTable();
  return configFile(`[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 1\nhost = "shared"
    [store.main]\nengine = "postgres"\nurl = "${url}"\ntable = "${table}"
    [store.packs]\nengine = "directory"\npath = "packs"${KAFKA}`);
}

function producer(transactionalId?: string) {
  const made = newBroker({ servers: [broker.address] } as unknown as KafkaSettings, transactionalId);
  atEnd(() => made.close());
  return made;
}
const at = (...positions: string[]) =>
  positions.map((position) => ({ key: "", value: Buffer.from(position), position }));
const textsOn = async (topic: string) => (await broker.read(topic)).map(({ text }) => text);

/** As a server that has stopped before its commit. */
async function leaveOpen(transactionalId: string, topic: string, count: number) {
  const stopped = broker.client().producer({ transactionalId, createPartitioner: () => () => 0 });
  atEnd(() => stopped.disconnect());
  await stopped.connect();
  const transaction = await stopped.transaction();
  await transaction.send({
    topic,
    messages: upTo(count).map(() => ({ value: "open", headers: { [POSITION_HEADER]: "z" } })),
  });
  return transaction;
}

it("finds a topic's last position behind markers and aborted messages, and fences the producer before", async () => {
  const [alone, first, second] = [producer(), producer("turns"), producer("turns")];
  expect(await eventually(() => alone.lastPosition("turns"))).toBe("");
  await eventually(() => alone.send("turns", at("a")));
  expect(await eventually(() => first.lastPosition("turns"))).toBe("a");
  for (const position of "bcd") await first.send("turns", at(position));

  await (await leaveOpen("turns", "turns", 3)).abort();
  const open = await leaveOpen("turns", "turns", 1500);
  expect(await second.lastPosition("turns")).toBe("d");
  await expect(open.commit()).rejects.toThrow();
  // It stays out until it has looked at the topic again.
  for (const position of "ef") await expect(first.send("turns", at(position))).rejects.toThrow(PlaceLostError);
  await second.send("turns", at("e"));
  expect(await first.lastPosition("turns")).toBe("e");
  await first.send("turns", at("f"));

  // A server on LevelDB fences nobody, and so waits for the outcome.
  const undecided = await leaveOpen("turns", "turns", 1);
  const [position] = await Promise.all([alone.lastPosition("turns"), sleep(1500).then(() => undecided.commit())]);
  expect(position).toBe("z");
  expect(await textsOn("turns")).toEqual([..."abcdef", "open"]);
});

it("has each edit once and in order, although the publisher is paused and killed, and the broker restarts", async () => {
  const config = onPostgres();
  const isPublishing = async (server: Server) => (await infoOf(server))["Kafka Publishing"] === "true";
  const publisherAmong = (...servers: Server[]) =>
    eventually(async () => {
      const publishing = await Promise.all(servers.map(isPublishing));
      expect(publishing.filter(Boolean)).toHaveLength(1);
      return servers[publishing.indexOf(true)];
    });
  const first = await serve(config);
  await publisherAmong(first);
  const [second, third] = await Promise.all([serve(config), serve(config)]);
  const bodies = upTo(5000).map((i) => [1 + i]);
  const { path } = await withBodies(second, bodies);
  const acknowledged: number[] = [];
  const edit = async (server: Server, count: number) => {
    for (let done = 0; done < count; done++)
      acknowledged.push((await new Api(server, path).post("merge", [1, 2 + acknowledged.length])).MutationID);
  };
  const editUntil = async (server: Server, event: Promise<unknown>) => {
    let happened = false;
    const ending = event.finally(() => (happened = true));
    while (!happened) await Promise.all([edit(server, 1), sleep(100)]);
    await ending;
  };

  await edit(second, 20);
  await published(second);
  expect(await isPublishing(second)).toBe(false);

  // The broker is stalled first, so that the pause comes in the middle of a transaction.
  broker.signal("SIGSTOP");
  await editUntil(second, sleep(1000));
  first.child.kill("SIGSTOP");
  broker.signal("SIGCONT");
  expect(Number((await infoOf(third))["Kafka Lag"])).toBeGreaterThan(0);
  await editUntil(second, publisherAmong(second, third));
  await published(second);
  first.child.kill("SIGCONT");
  await edit(first, 20);
  await published(first);

  const killed = await publisherAmong(first, second, third);
  const left = [first, second, third].filter((server) => server !== killed);
  await editUntil(left[0], sleep(1000));
  killed.child.kill("SIGKILL");
  await editUntil(left[0], publisherAmong(...left));
  await published(left[0]);

  await editUntil(
    left[1],
    sleep(600).then(async () => (await broker.kill(), broker.start())),
  );
  for (const server of left) await published(server);
  const labelmap = new Api(left[0], path);
  const log = await expectTopicToBeTheLog(broker, labelmap);
  expect(log.map(({ MutationID }) => MutationID)).toEqual(acknowledged);

  // Of two replays at once, one may be fenced.
  const topic = await topicOf(labelmap);
  const replay = `kafka replay ${/-([0-9a-f]{32})-/.exec(topic)?.[1]} segmentation rebuilt`;
  await Promise.allSettled(left.map((server) => commandFor(server).ok(replay)));
  await commandFor(left[0]).ok(replay);
  await eventually(async () => expect(await broker.read("rebuilt")).not.toEqual([])); // A commit's marker follows its answer.
  expect(await broker.read("rebuilt")).toEqual(await broker.read(topic));

  for (const [index, server] of left.entries()) {
    await new Api(server).get(`api/server/info?u=user${index}`);
    server.child.kill("SIGTERM");
    expect((await server.ended).code).toBe(0);
  }
  const users = (await messagesOn(broker, "dvidactivity-shared")).map(({ user }) => user);
  expect(users).toEqual(expect.arrayContaining(["user0", "user1"]));
});

it("carries on a dataset's topics when it moves from LevelDB to PostgreSQL and back", async () => {
  const configs = [configFile(CONFIG + KAFKA), onPostgres(), configFile(CONFIG + KAFKA)];
  let path: string | undefined;
  for (const [moves, config] of configs.entries()) {
    if (moves > 0) expect(await launch(["store", "copy", configs[moves - 1], config]).ended).toMatchObject({ code: 0 });
    const server = await serve(config);
    path ??= (await withBodies(server, [[1], [2], [3], [4]])).path;
    const labelmap = new Api(server, path);
    await labelmap.post("merge", [1, 2 + moves]);
    await published(server);
    if (moves === 2) expect(await expectTopicToBeTheLog(broker, labelmap)).toHaveLength(3);
    // It is killed so that its stored cursor may be behind.
    server.child.kill("SIGKILL");
    await server.ended;
  }
});
