// What one, two and three servers get done for the same clients. They take turns, so that a machine whose speed drifts
// treats them alike.
import { upTo } from "../../dist/collections.js";
import { originOfBlock } from "../../dist/formats/geometry.js";
import { hashLabel } from "../../dist/formats/labels/label.js";
import { BLOCK, type Sample } from "../compare/sample.js";
import { Target } from "../compare/target.js";
import { upload, viewerChunk } from "../compare/voxels.js";
import { inParallel, median, millisecondsOf } from "../timing.js";
import { USERS, type Cluster, type Usage } from "./cluster.js";
import { printTable, shown } from "./table.js";
import { proofreadersOf, tiled, type Upload } from "./work.js";

const SERVER_COUNTS = [1, 2, 3];
const INGEST = { clients: 6, blocks: 2048, side: 4, scales: 3 };

export interface ThroughputOptions {
  readonly clients: number;
  readonly rounds: number;
  readonly ms: number;
}

/** Makes one request, and gives the number of operations in it. */
type Client = () => Promise<number>;

interface Load {
  readonly name: string;
  /** Those of a new round. */
  clients(): Client[] | Promise<Client[]>;
}

interface Round {
  readonly operations: number;
  readonly ms: number;
  readonly usage: Usage;
}

interface Side {
  readonly cluster: Cluster;
  readonly loads: readonly Load[];
  /** For each load. */
  readonly rounds: Round[][];
  check(): Promise<void>;
}

export async function benchThroughput(
  startCluster: (servers: number) => Promise<Cluster>,
  sample: Sample,
  { clients, rounds, ms }: ThroughputOptions,
): Promise<void> {
  const uploads = tiled(sample, Math.ceil(INGEST.blocks / sample.blocks.length), INGEST.side);
  const sides: Side[] = [];
  for (const count of SERVER_COUNTS) sides.push(await prepare(await startCluster(count), sample, uploads, clients));
  for (const load of sides[0].loads.keys())
    // Round 0 only warms the compiler and the caches.
    for (const round of upTo(1 + rounds))
      for (const turn of sides.keys()) {
        const side = sides[(turn + round) % sides.length];
        const measured = await runRound(side.cluster, await side.loads[load].clients(), ms);
        if (round > 0) side.rounds[load].push(measured);
      }
  for (const side of sides) await side.check();
  print(sides);
}

async function prepare(cluster: Cluster, sample: Sample, uploads: readonly Upload[], count: number): Promise<Side> {
  const transports = cluster.servers.map(({ transport }) => transport);
  const filled = async (server: number): Promise<Target> => {
    const seg = await Target.create(transports[server]);
    await upload(seg, sample, "blocks");
    return seg;
  };
  const [shared, own] = [await filled(0), await inParallel(1, transports.length, filled)];
  const sharers = upTo(count).map((client) => shared.through(transports[client % transports.length]));
  const editing = async (name: string, segs: readonly Target[]): Promise<Load> => {
    const proofreaders = await proofreadersOf(segs);
    return { name, clients: () => proofreaders.map((proofreader) => () => proofreader.edit().then(() => 1)) };
  };
  let reads = 0;
  const reading = (name: string, read: (seg: Target, block: Sample["blocks"][number]) => Promise<unknown>): Load => ({
    name,
    clients: () =>
      sharers.map((seg) => () => read(seg, sample.blocks[hashLabel(reads++, 0) % sample.blocks.length]).then(() => 1)),
  });
  const loads = [
    await editing("merges and cleaves, one repo", sharers),
    await editing(
      "merges and cleaves, a repo for each server",
      upTo(count).map((client) => own[client % own.length]),
    ),
    reading("GET label", (seg, { coord }) => seg.get(`label/${originOfBlock(coord, BLOCK).join("_")}`)),
    reading("GET raw as Neuroglancer asks, chunks", (seg, { coord }) => viewerChunk(seg, coord)),
    {
      name: `POST blocks, indexed, ${INGEST.scales} lower scales, one labelmap, blocks`,
      clients: () => uploaders(cluster, uploads),
    },
  ];
  return {
    cluster,
    loads,
    rounds: loads.map(() => []),
    /** No edit has lost a voxel or counted one twice, as any server sees it. */
    async check() {
      for (const seg of [shared, ...own])
        for (const transport of transports) await seg.through(transport).indexed(sample.voxels);
    },
  };
}

/** They fill a new labelmap together, and then another. */
async function uploaders({ servers }: Cluster, uploads: readonly Upload[]): Promise<Client[]> {
  const first = await Target.create(servers[0].transport, INGEST.scales);
  const labelmaps = [Promise.resolve(first)];
  let next = 0;
  return upTo(INGEST.clients).map((client) => async () => {
    const [pass, { stream, blocks }] = [Math.floor(next / uploads.length), uploads[next++ % uploads.length]];
    const seg = await (labelmaps[pass] ??= first.sibling(`seg${pass}`, INGEST.scales));
    await seg.through(servers[client % servers.length].transport).post("blocks?downres=true", stream);
    return blocks;
  });
}

/** No request begins after `leastMs`. The round lasts until the last is answered. */
async function runRound(cluster: Cluster, clients: readonly Client[], leastMs: number): Promise<Round> {
  let operations = 0;
  const keepBusy = async (client: Client): Promise<void> => {
    for (const end = performance.now() + leastMs; performance.now() < end;) {
      const done = await client();
      operations += done;
    }
  };
  const [ms, usage] = await cluster.watch(() => millisecondsOf(() => Promise.all(clients.map(keepBusy))));
  return { operations, ms, usage };
}

function print(sides: readonly Side[]): void {
  const users = Object.keys(USERS) as (keyof Usage)[];
  const rateOf = ({ operations, ms }: Round): number => (1000 * operations) / ms;
  const rows = sides[0].loads.flatMap(({ name }, load) =>
    sides.map(({ cluster, rounds: { [load]: rounds } }) => {
      const total = (of: (round: Round) => number): number => rounds.reduce((sum, round) => sum + of(round), 0);
      const ratios = rounds.map((round, at) => rateOf(round) / rateOf(sides[0].rounds[load][at]));
      const used = users.map((user) => total(({ usage }) => usage[user]));
      return [
        name,
        String(cluster.servers.length),
        shown(median(rounds.map(rateOf))),
        median(ratios).toFixed(2),
        `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
        ...used.map((ms) => shown(ms / total(({ operations }) => operations))),
        (used.reduce((sum, ms) => sum + (ms || 0), 0) / total(({ ms }) => ms)).toFixed(2),
      ];
    }),
  );
  const perOperation = users.map((user) => `${USERS[user]}, ms`);
  printTable(["Work", "Servers", "A second", "To one server", "Its range", ...perOperation, "Cores busy"], rows);
  console.log("Rates and ratios are medians of the rounds. The ms are processor time for one operation.\n");
}
