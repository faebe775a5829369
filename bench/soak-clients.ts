// The clients of the long mixed load. Each repeats a round of work, and any answer that it does not expect ends the run.
import { once } from "node:events";
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { upTo } from "../dist/collections.js";
import { encodeBlockStream } from "../dist/formats/labels/block-stream.js";
import type { Sample } from "./compare/sample.js";
import { Target } from "./compare/target.js";
import { jsonIn } from "./compare/trial.js";
import { upload, viewerChunk } from "./compare/voxels.js";
import type { BenchServer } from "./servers.js";

export interface SoakClient {
  readonly name: string;
  readonly pauseMs: number;
  readonly work: (round: number) => Promise<unknown>;
}

const [PROOFREADERS, VIEWERS] = [8, 6];

async function read(url: URL | string): Promise<void> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${String(url)}: ${await response.text()}`);
  await response.arrayBuffer();
}

/** Begins a request on a connection of its own, and leaves in the middle. */
async function abandon(url: URL | string, method: string, sent?: Uint8Array): Promise<void> {
  const outgoing = request(url, { method, agent: false }).on("error", () => undefined);
  if (sent) outgoing.write(sent);
  else await once(outgoing.end(), "response");
  await sleep(100);
  outgoing.destroy();
}

export async function prepareClients(server: BenchServer, sample: Sample): Promise<SoakClient[]> {
  const [url, seg] = [new URL(server.url), await Target.create(server.transport, 3)];
  const incoming = await seg.sibling("incoming", 3);
  await upload(seg, sample, "blocks?downres=true");
  const ids = (await seg.bodies()).map(({ id }) => id);
  const [edited, shown] = [ids.splice(ids.length >> 1, 2 * PROOFREADERS), ids.slice(0, 200)];
  const { blocks, extent } = sample;
  const blockAt = (index: number): (typeof blocks)[number] => blocks[index % blocks.length];
  const layer = seg.urlOf(url, "").href.replace("/api/node/", "/precomputed/");
  const events = seg.urlOf(url, "").href.replace(/node\/(\w+).*/, "repo/$1/events");
  // Each round is a new place, so the store and its list of packs keep growing.
  const freshBlocks = (round: number): Uint8Array =>
    encodeBlockStream(
      upTo(64).map((at) => {
        const { coord, bytes } = blockAt(64 * round + at);
        return {
          bytes,
          coord: [coord[0] + extent[0] * Math.floor((64 * round + at) / blocks.length), coord[1], coord[2]],
        };
      }),
    );

  const proofreader = (index: number): SoakClient => {
    const [body, supervoxel] = [edited[index], edited[PROOFREADERS + index]];
    let piece = supervoxel;
    const work = async (): Promise<void> => {
      const { MutationID } = jsonIn<{ MutationID: number }>(await seg.post("merge", [body, piece]));
      await seg.post(`undo/${MutationID}`, {});
      await seg.post("merge", [body, piece]);
      await seg.get(`sparsevol/${body}`);
      piece = jsonIn<{ CleavedLabel: bigint }>(await seg.post(`cleave/${body}`, [supervoxel])).CleavedLabel;
      await read(seg.urlOf(url, `size/${body}`).href.replace("/seg/", `@${MutationID}/seg/`));
    };
    return { name: "proofreading", pauseMs: 200, work };
  };
  const viewer = (index: number): SoakClient => ({
    name: "viewing",
    pauseMs: 100,
    async work(round) {
      const { coord } = blockAt(VIEWERS * round + index);
      await viewerChunk(seg, coord);
      await read(`${layer}scale_0/${coord.map((place) => `${64 * place}-${64 * place + 64}`).join("_")}`);
    },
  });
  return [
    ...upTo(PROOFREADERS).map(proofreader),
    ...upTo(VIEWERS).map(viewer),
    { name: "ingest", pauseMs: 1000, work: (round) => incoming.post("blocks?downres=true", freshBlocks(round)) },
    { name: "meshing", pauseMs: 2000, work: (round) => seg.get(`mesh/${shown[round % shown.length]}?scale=1`) },
    { name: "large reads", pauseMs: 2000, work: () => seg.get("raw/0_1_2/256_256_128/0_0_0") },
    {
      name: "leaving",
      pauseMs: 500,
      work: () =>
        Promise.all([
          abandon(events, "GET"),
          abandon(seg.urlOf(url, "raw/0_1_2/256_256_256/0_0_0"), "GET"),
          abandon(incoming.urlOf(url, "blocks"), "POST", freshBlocks(0).subarray(0, 100_001)),
        ]),
    },
  ];
}
