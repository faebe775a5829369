// What the log costs: merges with Kafka on against off, and reading history in a long log against a short one.
// Both sides of a row take turns, so that a machine whose speed drifts treats them alike.
import { parseArgs } from "node:util";
import type { LabelmapClient } from "../dist/client/labelmap.js";
import { slicesOf, upTo } from "../dist/collections.js";
import { encodeLabelIndices, NO_EDIT } from "../dist/formats/labels/label-index.js";
import { startServer, type BenchServer } from "./servers.js";
import { inParallel, median, millisecondsOf } from "./timing.js";

const ROUNDS = 9;
const MERGES_IN_ROUND = 1000;
const READS_IN_ROUND = 200;
/** Bodies are merged in groups of this many, so each group's history is as long in any log. */
const GROUP = 11;

const { values } = parseArgs({ options: { kafka: { type: "string" }, edits: { type: "string", default: "200000" } } });

/** Bodies 1 to `count`, each one supervoxel in one block. */
async function withBodies({ client, connection }: BenchServer, count: number): Promise<LabelmapClient> {
  const version = await client.version(await client.createRepo());
  await version.repo.createInstance("labelmap", "seg");
  for (const some of slicesOf(upTo(count), 10_000)) {
    const indices = some.map((i) => ({
      label: BigInt(1 + i),
      lastEdit: NO_EDIT,
      rows: Int32Array.of(1 + i, 0, i % 1000, 0, 0, 100, 0, 0),
    }));
    await connection.send("POST", ["node", version.uuid, "seg", "indices"], { body: encodeLabelIndices(indices) });
  }
  return version.labelmap("seg");
}

const bodiesFor = (merges: number): number => GROUP * Math.ceil(merges / (GROUP - 1));

function mergeNumber(labels: LabelmapClient, edit: number): Promise<number> {
  const first = 1 + GROUP * Math.floor(edit / (GROUP - 1));
  return labels.merge(BigInt(first), [BigInt(first + 1 + (edit % (GROUP - 1)))]);
}

async function compare(
  name: string,
  sides: readonly ((round: number) => Promise<unknown>)[],
  between?: () => Promise<void>,
): Promise<void> {
  const times: number[][] = sides.map(() => []);
  for (const round of upTo(ROUNDS))
    for (const [side, work] of sides.entries()) {
      times[side].push(await millisecondsOf(() => work(round)));
      await between?.();
    }
  const [base, other] = times.map(median);
  console.log(`| ${name} | ${base.toFixed(0)} | ${other.toFixed(0)} | ${(other / base).toFixed(2)} |`);
}

async function benchKafka(broker: string): Promise<void> {
  const servers = [await startServer(), await startServer(`[kafka]\nservers = [${JSON.stringify(broker)}]`)];
  const caughtUp = async (): Promise<void> => {
    for (
      let info;
      (info = await servers[1].client.info())["Kafka Lag"] !== "0";
      await new Promise((wake) => setTimeout(wake, 100))
    )
      if (info["Kafka Problem"]) throw new Error(info["Kafka Problem"]);
  };
  try {
    console.log("| work | ms with Kafka off | ms with it on | ratio |\n| --- | --: | --: | --: |");
    for (const clients of [1, 8]) {
      const labelmaps = await Promise.all(
        servers.map((server) => withBodies(server, bodiesFor(ROUNDS * MERGES_IN_ROUND))),
      );
      await caughtUp();
      const sides = labelmaps.map(
        (labels) => (round: number) =>
          inParallel(clients, MERGES_IN_ROUND, (i) => mergeNumber(labels, round * MERGES_IN_ROUND + i)),
      );
      await compare(`${MERGES_IN_ROUND} merges, ${clients} at a time`, sides, caughtUp);
    }
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

async function benchHistory(longest: number): Promise<void> {
  const logs = await Promise.all(
    [longest / 10, longest].map(async (edits) => ({ edits, server: await startServer() })),
  );
  try {
    const readers = [];
    for (const { edits, server } of logs) {
      const labels = await withBodies(server, bodiesFor(edits));
      const ids: number[] = [];
      await inParallel(16, edits, async (edit) => (ids[edit] = await mergeNumber(labels, edit)));
      readers.push(
        (route: string, past: boolean) => (round: number) =>
          inParallel(1, READS_IN_ROUND, (i) => {
            // Each read is of another group, at a moment halfway through that group's merges.
            const group = ((round * READS_IN_ROUND + i) * 7919) % Math.floor(edits / (GROUP - 1));
            const version = labels.version.uuid + (past ? `@${ids[group * (GROUP - 1) + 4]}` : "");
            return server.connection.send("GET", ["node", version, "seg", route, BigInt(1 + GROUP * group)]);
          }),
      );
    }
    console.log(
      `\n| work | ms after ${logs[0].edits} edits | ms after ${longest} | ratio |\n| --- | --: | --: | --: |`,
    );
    const rows = [
      ["lineage", "lineage", false],
      ["supervoxels, now", "supervoxels", false],
      ["supervoxels, at past moments", "supervoxels", true],
    ] as const;
    for (const [name, route, past] of rows)
      await compare(
        `${READS_IN_ROUND} reads of ${name}`,
        readers.map((reader) => reader(route, past)),
      );
  } finally {
    await Promise.all(logs.map(({ server }) => server.stop()));
  }
}

if (values.kafka) await benchKafka(values.kafka);
else console.error("Without --kafka HOST:PORT, the rows for Kafka are left out.");
if (Number(values.edits) > 0) await benchHistory(Number(values.edits));
