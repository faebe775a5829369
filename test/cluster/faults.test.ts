// Three servers at work while their parts fail. The seed fixes the faults and the clients' choices, but not how those interleave.
// Each stage lasts until the clients have got so far, so a slow machine only takes longer.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { beforeAll, expect, it, vi } from "vitest";
import { upTo } from "../../src/collections.js";
import { parseJson } from "../../src/formats/json.js";
import { UPKEEP } from "../../src/server/upkeep.js";
import { SILENT_TRANSACTION_MS } from "../../src/storage/postgres/connections.js";
import { LOWER_SCALES } from "../histories/model.js";
import { KINDS as POINT_KINDS } from "../histories/points.js";
import { TestBroker } from "../kafka/broker.js";
import { startSeaweed } from "../s3/seaweed.js";
import { Node, type Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { BLOCK, put } from "../support/slabs.js";
import { Clients, EDITS, KINDS, READS, type Kind } from "./clients.js";
import { Member } from "./members.js";
import { startPostgres } from "./postgres.js";
import { randomTile, Scene } from "./scene.js";
import { commitsOf, expectOneOrder, type Event } from "./serial-order.js";

const PAUSE_MS = 1.25 * Math.max(UPKEEP.leaseMs, SILENT_TRANSACTION_MS);
const HANG_MS = 180_000;

const dice = new Dice(SEED);
const tiles = upTo(6).map((i) => randomTile(i % 2, dice));
const points = upTo(64).map((x) => ({ Pos: [x, x, 2 * x] as const, Kind: dice.pick(POINT_KINDS), Tags: [] }));

let broker: TestBroker;
let postgres: Awaited<ReturnType<typeof startPostgres>>;
let seaweed: Awaited<ReturnType<typeof startSeaweed>>;
let members: Member[];
let labelmap: Instance;
let clients: Clients;

beforeAll(async () => {
  [broker, postgres] = [await TestBroker.prepare(), await startPostgres()];
  [seaweed] = await Promise.all([startSeaweed({ replicated: true }), broker.start()]);
  members = await Member.prepare({ postgres, seaweed, broker }, 3);
  await Promise.all(members.map((member) => member.start()));

  const node = await Node.ofNewRepo(members[0]);
  labelmap = await node.create("labelmap", "labels", { BlockSize: BLOCK.join(), MaxDownresLevel: LOWER_SCALES });
  await (await node.create("annotation", "points")).post("sync", { sync: "labels" });
  await (await node.create("labelsz", "counts")).post("sync", { sync: "points" });
  for (const { voxels } of tiles.slice(0, 2)) await put(labelmap, voxels);
  await node.post("points/elements", points);
  clients = new Clients(members, labelmap.path, tiles);
}, 2 * HANG_MS);

async function until(what: string, isDone: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadline = performance.now() + HANG_MS; !(await isDone()); await sleep(20)) {
    if (clients.failures.length > 0) throw clients.failures[0];
    for (const member of members) member.requireAlive();
    if (performance.now() > deadline) throw new Error(`still waiting for ${what}`);
  }
}

/** Until there have been so many more of each kind. */
async function progress(count = 3, kinds: readonly (Kind | "unavailable")[] = KINDS): Promise<void> {
  const before = new Map(clients.tally);
  for (const kind of kinds) await until(kind, () => (clients.tally.get(kind) ?? 0) >= (before.get(kind) ?? 0) + count);
}

/** Stops a server at a moment when it has locked a row, and so holds up the others. */
async function stopInTransaction(member: Member): Promise<void> {
  const admin = new pg.Client(postgres.url);
  const locking = `select from pg_stat_activity
    where application_name = $1 and state = 'idle in transaction' and backend_xid is not null`;
  await admin.connect();
  await until("a transaction", async () => {
    member.signal("SIGSTOP");
    await sleep(20);
    if ((await admin.query(locking, [member.name])).rowCount) return true;
    member.signal("SIGCONT");
    return false;
  }).finally(() => admin.end());
  member.inService = false;
}

async function pause(member: Member): Promise<void> {
  await stopInTransaction(member);
  await Promise.all([sleep(PAUSE_MS), progress()]);
  // These wait in its sockets, and are among the first things that it sees when it wakes.
  for (const kind of KINDS) void clients.begin(kind, member, dice);
  await sleep(50);
  member.signal("SIGCONT");
  member.inService = true;
}

async function kill(member: Member): Promise<void> {
  if (dice.below(2) === 0) await stopInTransaction(member);
  await member.kill();
  await progress();
  await member.start();
}

async function restartPostgres(mode: "fast" | "immediate"): Promise<void> {
  await postgres.stop(mode);
  await progress(20, ["unavailable"]);
  await postgres.start();
}

// Whichever server publishes to Kafka goes on doing so until it is hit, so one of the faults must hit the publisher.
const allFaults = () => [
  ...members.flatMap((member) => [() => pause(member), () => kill(member)]),
  () => restartPostgres("fast"),
  () => restartPostgres("immediate"),
  () => dice.pick(seaweed.volumeServers).kill(),
];

async function logAfter(mutationId: number): Promise<Event[]> {
  const stream = await labelmap.node.repo.text(`events?since=${mutationId}&follow=false`);
  return Array.from(stream.matchAll(/^data: (.*)$/gm), ([, json]) => parseJson(json) as Event);
}

/** The topic has each edit as it begins and as it is complete, and each reservation of labels. */
async function expectTopicToBe(log: readonly Event[]): Promise<void> {
  const { Base } = await labelmap.get<{ Base: Record<string, string> }>("info");
  const expected = log.flatMap(({ Action, MutationID, "Start Label": start }) => {
    if (Action === "post-nextlabel") return [[Action, start]];
    return Action.endsWith("-complete")
      ? [Action.replace("-complete", ""), Action].map((name) => [name, MutationID])
      : [];
  });
  const messages = await vi.waitFor(
    async () => {
      const read = await broker.read(`dvidrepo-${Base.RepoUUID}-data-${Base.DataUUID}`);
      expect(read.length).toBeGreaterThanOrEqual(expected.length);
      return read.map(({ text }) => parseJson(text) as Event);
    },
    { timeout: HANG_MS, interval: 1000 },
  );
  expect(messages.map((message) => [message.Action, message["Start Label"] ?? message.MutationID])).toEqual(expected);
  expect(messages.filter(({ Action }) => Action.endsWith("-complete"))).toEqual(await labelmap.get("mutations"));
}

it(`keeps one order through the faults of seed ${SEED}`, { timeout: 10 * HANG_MS }, async () => {
  const { node } = labelmap;
  const start = await node.mutationId();
  for (const kinds of [READS, READS, ...upTo(3).map(() => [...EDITS, "cleave", "mapping"] as const)])
    clients.add(kinds, 60, new Dice(dice.below(2 ** 32)));
  for (const pauseMs of [600, 1200]) clients.add(["upload"], pauseMs, new Dice(dice.below(2 ** 32)));
  try {
    await progress();
    for (const fault of dice.some(allFaults(), Infinity)) {
      await fault();
      await progress();
    }
  } finally {
    for (const member of members) member.signal("SIGCONT");
    await Promise.race([clients.stop(), sleep(HANG_MS, undefined, { ref: false })]);
  }
  expect(clients.failures).toEqual([]);

  const log = await logAfter(start);
  const commits = commitsOf(log, clients.writes);
  const scenes = [new Scene(tiles.slice(0, 2))];
  for (const { write, records } of commits) {
    const [tile, before] = [clients.uploaded.get(write.user), scenes[scenes.length - 1]];
    scenes.push(tile ? before.withTile(tile) : records.reduce((scene, record) => scene.after(record), before));
  }
  expectOneOrder(
    commits.map(({ write }) => write),
    scenes,
    clients.reads,
  );
  await expectTopicToBe(log);

  // One has nothing cached, and so must read the packs.
  await members[2].kill();
  await members[2].start();
  const model = scenes[scenes.length - 1].model();
  model.points.post(points);
  for (const member of members) await model.check(labelmap.in(new Node(member, node.uuid)), `on ${member.name}`);
  const { Packs } = await node.repo.get<{ Packs: number }>("storage-details");
  expect(Packs).toBeGreaterThanOrEqual(clients.tally.get("upload") ?? Infinity);
});
