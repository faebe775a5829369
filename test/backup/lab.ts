// A repo that is being ingested and proofread, and what a backup of it must hold.
import { createHash, randomBytes } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { upTo } from "../../src/collections.js";
import { commandFor, proxyTo } from "../cli/harness.js";
import { Node, type Api } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { Voxels } from "../support/voxels.js";
import { mappingOps } from "../support/wire.js";
import type { Place } from "../transfer/store-dataset.js";

type Server = Api["server"];

export interface Outcome {
  number: number;
  taken: string;
  bytes: number;
  repos: { root: string; mutationId: number }[];
  damagedPacks: string[];
}

const SLABS = 4;
const SUPERVOXELS = 32;
/** Enough to give each shard of a mapping a segment. */
const MAPPED = upTo(32_000).map((index) => index + 1);

export class Lab {
  private readonly dice = new Dice(SEED);
  private readonly count = { slabs: 0, loads: 0, edits: 0 };

  private constructor(
    readonly root: Node,
    readonly node: Node,
  ) {}

  static async open(server: Server): Promise<Lab> {
    const root = await Node.ofNewRepo(server);
    await root.create("labelmap", "labels", { BlockSize: "32,32,32", MaxDownresLevel: "1" });
    await root.create("labelmap", "table");
    await root.create("keyvalue", "files");
    const first = new Lab(root, root);
    await first.ingest();
    await first.store();
    const lab = new Lab(root, await root.child());
    lab.count.slabs = 1;
    return lab;
  }

  /** Noise, so that its blocks go in a pack. After the last slab it begins again at the second. */
  async ingest() {
    const number = this.count.slabs++;
    const z = number && 32 * (1 + ((number - 1) % (SLABS - 1)));
    const slab = Voxels.painted([0, 0, z], [256, 32, 32], () => 1e6 * number + 1 + this.dice.below(SUPERVOXELS));
    await this.node.post(`labels/raw/0_1_2/${slab.box}?mutate=true`, slab.bytes);
  }

  /** A merge, and now and then its undo. */
  async edit(node = this.node) {
    const [one, other] = await node.labels("labels/mapping", this.dice.some(upTo(SUPERVOXELS + 1).slice(1), 2));
    if (one === other) {
      const [supervoxel] = await node.labels(`labels/supervoxels/${one}`);
      await node.post(`labels/cleave/${one}`, [supervoxel]);
    } else {
      const { MutationID } = await node.post("labels/merge", [one, other]);
      if (this.count.edits++ % 3 === 0) await node.post(`labels/undo/${MutationID}`);
    }
  }

  /** Every few of these, compaction removes the pages of the earlier ones. */
  async loadMapping() {
    await this.node.post("table/mappings", mappingOps([[1e9 + this.count.loads++, MAPPED]]));
  }

  async store(key = `file${this.dice.below(4)}`, bytes = 150_000) {
    await this.node.post(`files/key/${key}`, randomBytes(bytes));
  }
}

/** Digests of what a version holds. `name` may have a moment. */
export async function contentOf(server: Server, name: string) {
  const node = new Node(server, name);
  const box = `256_32_${32 * SLABS}/0_0_0`;
  const requests: [string, object?][] = [
    [`labels/raw/0_1_2/${box}`],
    [`labels/blocks/${box}?supervoxels=true&compression=blocks`],
    [`labels/raw/0_1_2/128_16_${16 * SLABS}/0_0_0?scale=1`],
    ["labels/listlabels?sizes=true"],
    ["labels/mutations"],
    ["labels/nextlabel"],
    ["table/mapping?nolookup=true", MAPPED],
    ["table/mutations"],
    ...(await node.get<string[]>("files/keys")).map((key): [string] => [`files/key/${key}`]),
  ];
  const content: Record<string, string> = {};
  for (const [path, body] of requests)
    content[path] = createHash("sha256")
      .update(await node.bytes(path, body))
      .digest("hex");
  return content;
}

export function commandsFor(server: Server, env: NodeJS.ProcessEnv = {}) {
  const dvid = commandFor(server, env);
  const outcomeOf = async (...words: string[]) => JSON.parse(await dvid.ok([...words, "--json"])) as Outcome;
  return {
    ...dvid,
    backUp: (destination: string) => outcomeOf("backup", destination),
    restore: (source: string, to: Place, ...flags: string[]) => outcomeOf("restore", source, to.path, ...flags),
  };
}

export function momentOf({ repos }: Outcome, { root }: Lab): number {
  return repos.find((repo) => repo.root === root.uuid)!.mutationId;
}

/**
 * Takes two backups through one server while edits run through another without a pause. Before each of the first requests
 * of a backup there is an ingest or a load as well, so that each of its steps meets a store that has moved on.
 */
export async function backUpAmidWork(lab: Lab, through: Server, destination: string, env: NodeJS.ProcessEnv = {}) {
  const outcomes: Outcome[] = [];
  let working = true;
  const editing = (async () => {
    while (working) await lab.edit(new Node(through, lab.node.uuid)).then(() => lab.edit());
  })();
  try {
    while (outcomes.length < 2) {
      const due = new Map(["plain", "moment", "commits", "packs"].map((route) => [route, 2]));
      const proxy = await proxyTo(through, async (request) => {
        const route = /\/1\/(\w+)/.exec(request)?.[1] ?? "";
        if (!due.get(route)) return;
        due.set(route, due.get(route)! - 1);
        await Promise.all(route === "packs" ? [lab.store()] : [lab.loadMapping(), lab.ingest()]);
      });
      outcomes.push(await commandsFor(proxy, env).backUp(destination));
    }
  } finally {
    working = false;
    await editing;
  }
  expect(momentOf(outcomes[1], lab)).toBeLessThan(await lab.node.mutationId());
  return outcomes;
}

/** The restored server holds, in the present, what the source does at the backup's moment. */
export async function expectRestored(lab: Lab, outcome: Outcome, restored: Place) {
  await restored.served(async (server) => {
    for (const { uuid } of [lab.root, lab.node])
      expect(await contentOf(server, uuid)).toEqual(
        await contentOf(lab.node.server, `${uuid}@${momentOf(outcome, lab)}`),
      );
    expect(await commandFor(server).ok(`verify ${lab.node.uuid} labels`)).toContain("is clean");
    expect(server.errors).toEqual([]);
  });
}

/** With their sizes. */
export function filesIn(folder: string): Map<string, number> {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name));
  // A sweep may be deleting them.
  const found = paths.map((path) => [path, statSync(path, { throwIfNoEntry: false })] as const);
  return new Map(found.flatMap(([path, status]) => (status?.isFile() ? [[path, status.size]] : [])));
}
