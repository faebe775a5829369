import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { INSTANCE_PREFIX, type Api, type Endpoint, type LayerApi } from "../../src/http/route.js";
import { ALL_APIS, TYPE_APIS } from "../../src/http/routes/all.js";
import { sisfServer } from "../sisf/archives.js";
import { Node } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { FORK } from "../support/skeletons.js";
import { BLOCK, slabs } from "../support/slabs.js";
import { JSON_BODIES, requestFor, TRK } from "./requests.js";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const TRIES = 8;

const { server, add } = await sisfServer();
const archive = await add({}, "archive");
await archive.post("skeleton_api/upload?name=a", FORK);

/** An instance of each type, named as that is, with a little data. */
async function filledRepo(seed: number): Promise<Node> {
  const good = (name: string) => JSON_BODIES.get(`POST /${name}`)![0];
  const node = new Node(server, seed.toString(16).padStart(32, "f"));
  // The routes of an import take only a repo that was made by one.
  await server.api.post("api/import?importing=true", { ...good("import"), root: node.uuid });
  for (const { name } of TYPE_APIS)
    await node.create(name, name, {
      ...(/label[ma]|blk|roi/.test(name) && { BlockSize: BLOCK.join() }),
      ...(name === "tarsupervoxels" && { Extension: "drc" }),
    });
  const raw = `raw/0_1_2/${slabs().box}`;
  for (const [path, body] of Object.entries({
    [`labelmap/${raw}`]: slabs().bytes,
    [`labelarray/${raw}`]: slabs().bytes,
    [`uint8blk/${raw}`]: Buffer.alloc(slabs().labels.length, 7),
    "labelmap/merge": [1, 2],
    "annotation/sync": { sync: "labelmap" },
    "skeletons/sync": { sync: "labelmap" },
    "tarsupervoxels/sync": { sync: "labelmap" },
    "labelsz/sync": { sync: "annotation" },
    "annotation/elements": good("elements"),
    "roi/roi": good("roi"),
    "keyvalue/key/1": good("key"),
    "neuronjson/key/1?u=a": good("key"),
    "tarsupervoxels/supervoxel/1": FORK,
    "skeletons/skeleton/1": FORK,
    "streamlines/streamlines": TRK,
  }))
    await node.post(path, body);
  return node;
}

/** Data is written first, so that reads meet whatever odd data was taken. Then comes what locks it or removes it. */
function turnOf({ api, endpoint: { method } }: { api: Api; endpoint: Endpoint }): number {
  if (method === "GET" || method === "HEAD") return 1;
  return api.prefix === INSTANCE_PREFIX ? (method === "POST" ? 0 : 2) : method === "POST" ? 3 : 4;
}

const ROUTES = ALL_APIS.flatMap((api) => api.endpoints.map((endpoint) => ({ api, endpoint })))
  .filter(({ endpoint }) => !endpoint.path.endsWith("shutdown"))
  .sort((a, b) => turnOf(a) - turnOf(b));

/** A broken connection counts as a 500, and so does a hang. */
function answerTo(method: string, url: string, body?: Uint8Array): Promise<{ status: number; text: string }> {
  return new Promise((resolve) => {
    const fail = (reason: unknown) => resolve({ status: 500, text: String(reason) });
    const timer = setTimeout(fail, 100_000, "no answer came");
    void server.api
      .send(method, url, body)
      .then(resolve, fail)
      .finally(() => clearTimeout(timer));
  });
}

it.each(upTo(ROUNDS).map((round) => SEED + round))("answers no odd request with a 500: seed %i", async (seed) => {
  const [dice, { uuid }, faults, served] = [new Dice(seed), await filledRepo(seed), [] as string[], new Set<object>()];
  for (const route of ROUTES)
    for (let tries = 0; tries < TRIES; tries++) {
      const { api, endpoint } = route;
      const name =
        api.prefix === INSTANCE_PREFIX
          ? api.name
          : dice.pick((api as Partial<LayerApi>).types ?? ["labelmap", "neuronjson"]);
      const { url, body } = requestFor(api, endpoint, { uuid, name }, dice);
      const { status, text } = await answerTo(endpoint.method, url, body);
      if (status === 200) served.add(route);
      if (status >= 500)
        faults.push(
          `${endpoint.method} ${url.slice(0, 300)} ${Buffer.from(body ?? "").toString("latin1", 0, 300)}: ${text}`,
        );
    }
  expect([...faults, ...server.errors.splice(0).map((line) => line.slice(0, 900))]).toEqual([]);
  // Otherwise the requests are too odd to get past the first check.
  expect(served.size).toBeGreaterThan(0.7 * ROUTES.length);
});
