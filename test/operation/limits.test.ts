// Each limit, at its default, is passed by a real request to a server that may use 1 GiB.
import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, it } from "vitest";
import { Api, Node } from "../support/api.js";
import { configFile, serve } from "../support/command.js";
import { memoryCap, peakMebibytesOf } from "../support/confined.js";
import { BLOCK, put, slabs } from "../support/slabs.js";
import { streamed } from "../support/wire.js";

const MiB = 2 ** 20;
const cap = memoryCap(1024 * MiB);
const server = await serve(configFile('[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 2\n[memory]\nbudget = 1024'), {
  under: cap,
});
const node = await Node.ofNewRepo(server);
const labels = await node.create("labelmap", "labels", { BlockSize: BLOCK.join() });
const [values, points] = [await node.create("keyvalue", "values"), await node.create("annotation", "points")];
const [gray, cells] = [await node.create("uint8blk", "gray"), await node.create("neuronjson", "cells")];
await put(labels, slabs());

/** 4 GiB of zeros, in 4 MiB. */
const BOMB = Buffer.concat(Array<Buffer>(256).fill(gzipSync(Buffer.alloc(16 * MiB))));
const DEEP = Buffer.alloc(15 * MiB, "[");
const listOf = (count: number, item = "1") =>
  Buffer.alloc((item.length + 1) * count + 1, `,${item}`)
    .fill("[", 0, 1)
    .fill("]", (item.length + 1) * count);
const [TOO_MANY_LABELS, TOO_MANY_POINTS] = [listOf(20_000_001), listOf(20_000_001, "[0,0,0]")];

/** Sends without end, until the answer comes. */
async function flood(api: Api, path: string, headers = {}): Promise<string> {
  const outgoing = request(`${server.url}${api.path}/${path}`, { method: "POST", headers });
  const piece = Buffer.alloc(MiB, " ");
  const endless = new Readable({ read: () => endless.push(piece) });
  endless.pipe(outgoing);
  const [response] = (await once(outgoing, "response")) as [IncomingMessage];
  const answer = `${response.statusCode} ${await text(response)}`;
  outgoing.destroy();
  return answer;
}

afterEach(async () => {
  expect(await labels.get("label/9_0_0")).toEqual({ Label: 2 });
  await values.post("key/alive", "yes");
  if (cap) expect(peakMebibytesOf(server.child.pid)).toBeLessThan(1024);
});

describe("refuses", () => {
  it("a body that says it is too long", async () => {
    expect(await flood(values, "key/a", { "Content-Length": 2 ** 32 })).toMatch(/^413 .*4,096.*256 \(bodyMiB/);
  });

  it("a body that never ends", async () => {
    expect(await flood(values, "key/a")).toMatch(/^413 .*\(bodyMiB/);
  });

  it("a list that never ends", async () => {
    expect(await flood(labels, "indices")).toMatch(/^413 .*\(listMiB/);
  });

  it("an upload that says it is too long", async () => {
    expect(await flood(labels, "blocks", { "Content-Length": 2 ** 41 })).toMatch(/^413 .*\(uploadMiB/);
  });

  it("a bomb that says what it holds", async () => {
    const path = "raw/0_1_2/1024_1024_512/0_0_0?compression=gzip";
    expect(await labels.refusal("POST", path, BOMB)).toMatch(/536,870,912.*\(voxels/);
  });

  it("a bomb that passes for a small volume", async () => {
    const path = "raw/0_1_2/64_64_64/0_0_0?compression=gzip";
    expect(await labels.refusal("POST", path, BOMB)).toMatch(/expected 2097152 bytes.*received more/);
  });

  it("a bomb that passes for a block", async () => {
    const block = streamed([0, 0, 0], gzipSync(Buffer.alloc(64 * MiB)));
    expect(await labels.refusal("POST", "blocks", block)).toMatch(/holds more than \d+ bytes/);
  });

  it("a bomb of lz4", async () => {
    const path = "raw/0_1_2/512_512_512/0_0_0?compression=lz4";
    expect(await labels.refusal("POST", path, Buffer.alloc(5 * MiB, 255), 413)).toMatch(/\(bodyMiB/);
  });

  it("a volume whose first planes would fill the memory", async () => {
    const path = "raw/0_1_2/4096_4096_16/0_0_0?compression=gzip";
    expect(await labels.refusal("POST", path, BOMB, 413)).toMatch(/eight planes.*\(bodyMiB/);
  });

  it("too many voxels in a read", async () => {
    expect(await labels.refusal("GET", "raw/0_1_2/1024_1024_385/0_0_0")).toMatch(/402,653,184 \(voxels/);
    expect(await gray.refusal("GET", "raw/0_1_2/2048_2048_769/0_0_0")).toMatch(/\(voxels/);
  });

  it("a slice that would fill the memory", async () => {
    expect(await labels.refusal("GET", "raw/0_1/8192_8192/0_0_0", undefined, 413)).toMatch(/\(bodyMiB/);
  });

  it("too many labels", async () => {
    expect(await labels.refusal("GET", "mapping", TOO_MANY_LABELS)).toMatch(/20,000,001.*\(labels/);
  });

  it("too many points", async () => {
    expect(await labels.refusal("GET", "labels", TOO_MANY_POINTS)).toMatch(/20,000,001.*\(labels/);
  });

  it("too many indices", async () => {
    expect(await labels.refusal("GET", "indices", listOf(100_001))).toMatch(/100,001.*\(indices/);
  });

  it("JSON that is too deep", async () => {
    expect(await node.refusal("POST", "note", DEEP)).toMatch(/100 \(jsonDepth/);
    expect(await points.refusal("POST", "elements", DEEP)).toMatch(/\(jsonDepth/);
    expect(await cells.refusal("POST", "query", DEEP)).toMatch(/\(jsonDepth/);
  });

  it("JSON of so many small values that they would fill the memory", async () => {
    expect(await points.refusal("POST", "elements", listOf(10_000_000, "{}"), 413)).toMatch(/values.*\(bodyMiB/);
  });

  it("protobuf of the same kind", async () => {
    const empties = Buffer.alloc(32 * MiB, Buffer.of(10, 0));
    expect(await values.refusal("POST", "keyvalues", empties, 413)).toMatch(/entries.*\(bodyMiB/);
    expect(await labels.refusal("POST", "indices", empties, 413)).toMatch(/entries.*\(bodyMiB/);
    expect(await labels.refusal("POST", "mappings", empties, 413)).toMatch(/mappings.*\(bodyMiB/);
  });

  it("a URL that is too long", async () => {
    expect(await labels.refusal("GET", `specificblocks?blocks=${"0,".repeat(MiB)}0`, undefined, 413)).toMatch(/urlKiB/);
  });
});

describe("serves what labs send:", () => {
  it("50,000 indices", async () => {
    expect((await labels.bytes("indices", listOf(50_000))).length).toBeGreaterThan(50_000 * 10);
  });

  it("10 million labels", async () => {
    const answer = await labels.bytes("mapping", listOf(10_000_000, "720575940600000001"));
    expect(answer.equals(listOf(10_000_000, "0"))).toBe(true);
  });

  it("a URL of 100 kB", async () => {
    expect(await labels.bytes(`specificblocks?blocks=${"9,9,9,".repeat(20_000)}0,0,0`)).not.toHaveLength(0);
  });

  it("brackets within a string", async () => {
    await node.post("note", { note: `"${"[".repeat(200)}` });
  });
});

describe("stays within its memory under", () => {
  it("many large values at once", async () => {
    const value = Buffer.alloc(48 * MiB, "v");
    await Promise.all(Array.from({ length: 24 }, (_, key) => values.post(`key/${key}`, value)));
    expect((await values.bytes("key/23")).equals(value)).toBe(true);
  });

  it("many large reads at once", async () => {
    const lengths = Array.from({ length: 12 }, async () => {
      let length = 0;
      const { body } = await fetch(`${server.url}${labels.path}/raw/0_1_2/512_512_64/0_0_0`);
      for await (const chunk of body!) length += (chunk as Uint8Array).length;
      return length;
    });
    expect(new Set(await Promise.all(lengths))).toEqual(new Set([128 * MiB]));
  });
});
