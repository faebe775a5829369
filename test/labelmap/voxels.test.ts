import { gunzipSync, gzipSync } from "node:zlib";
import { decode as decodePng } from "fast-png";
import { compressSync } from "lz4-napi";
import { describe, expect, it } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { Dice, SEED } from "../support/dice.js";
import { DVID, POSTED } from "../support/dvid-bytes.js";
import { TestServer } from "../support/server.js";
import { BLOCK, emptyLabelmap, put, slabs, withSlabs } from "../support/slabs.js";
import { labelsIn, Voxels } from "../support/voxels.js";
import { blockStream, readBlockStream, readCompressedSegmentation, unlz4, unpackGzipped } from "../support/wire.js";

const server = await TestServer.start({ config: { workers: 2 } });
const LABELS = [0n, 1n, 2n, 3n, 2n ** 32n, 2n ** 64n - 1n];
const slabSizes = (...ids: number[]) =>
  BigUint64Array.from(
    ids.flatMap((id) => [id, 2048]),
    BigInt,
  );
const pixelsOf = (png: Buffer) => labelsIn(Buffer.from((decodePng(png).data as Uint16Array).slice().buffer).swap16());

describe.each<Point>([BLOCK, [48, 16, 32]])("with blocks of %i,%i,%i", async (...blockSize) => {
  const supervoxels = Voxels.random([-48, -16, -32], [96, 32, 64], LABELS, new Dice(SEED));
  supervoxels.labels.set(LABELS);
  const bodies = supervoxels.map((label) => (label === 2n ? 1n : label));
  const labelmap = await emptyLabelmap(server, { BlockSize: blockSize, VoxelSize: [4, 4, 8] });
  await put(labelmap, supervoxels);
  await labelmap.post("merge", [1, 2]);

  it("gives any box in every compression", async () => {
    const { box, bytes, labels, size } = bodies.cut([-53, -3, 20], [75, 9, 17]);
    const read = (compression: string) => labelmap.send("GET", `raw/0_1_2/${box}?compression=${compression}`);
    expect((await read("")).bytes.equals(bytes)).toBe(true);
    expect(gunzipSync((await read("gzip")).bytes).equals(bytes)).toBe(true);
    expect(unlz4((await read("lz4")).bytes, bytes.length).equals(bytes)).toBe(true);
    expect(readCompressedSegmentation((await read("google")).bytes, size)).toEqual(labels);
    const zipped = await read("googlegzip");
    expect(zipped.headers["content-encoding"]).toBe("gzip");
    expect(readCompressedSegmentation(gunzipSync(zipped.bytes), size)).toEqual(labels);
  });

  it("gives blocks in every compression", async () => {
    const length = 8 * blockSize[0] * blockSize[1] * blockSize[2];
    const decoders = {
      blocks: unpackGzipped,
      lz4: (bytes: Buffer) => labelsIn(unlz4(bytes, length)),
      gzip: (bytes: Buffer) => labelsIn(gunzipSync(bytes)),
      uncompressed: labelsIn,
    };
    const expected = (voxels: Voxels) =>
      voxels.blocks(blockSize).map((block) => `${block.coord.join()} ${block.voxels.labels.join()}`);
    for (const [compression, decode] of Object.entries(decoders)) {
      const stream = readBlockStream(await labelmap.bytes(`blocks/${bodies.box}?compression=${compression}`));
      expect(stream.map(({ coord, bytes }) => `${coord.join()} ${decode(bytes).join()}`)).toEqual(expected(bodies));
    }
    const [only, ...rest] = readBlockStream(await labelmap.bytes("specificblocks?blocks=9,9,9,0,0,0&supervoxels=true"));
    expect([unpackGzipped(only.bytes), rest]).toEqual([supervoxels.cut([0, 0, 0], blockSize).labels, []]);
  });

  it("gives slices whose pixels are the labels", async () => {
    for (const [shape, size] of [
      ["xy", [50, 20, 1]],
      ["0_2", [50, 1, 20]],
      ["YZ", [1, 50, 20]],
    ] as const)
      expect(pixelsOf(await labelmap.bytes(`raw/${shape}/50_20/-9_-8_-7`))).toEqual(
        bodies.cut([-9, -8, -7], size).labels,
      );
    const stretched = Voxels.painted([0, 0, 0], [20, 1, 10], (x, y, z) => bodies.at(x, y, z >> 1));
    expect(pixelsOf(await labelmap.bytes("isotropic/xz/20_10/0_0_0"))).toEqual(stretched.labels);
  });

  it("gives the labels at points, at each scale", async () => {
    const dice = new Dice(SEED);
    const points = Array.from({ length: 200 }, (): Point => [
      dice.below(60) - 30,
      dice.below(20) - 10,
      dice.below(40) - 20,
    ]);
    expect(await labelmap.labels("labels", points)).toEqual(points.map((point) => bodies.at(...point)));
    const halved = supervoxels.halved();
    expect(await labelmap.labels("labels?scale=1&supervoxels=true", points)).toEqual(
      points.map((point) => halved.at(...point)),
    );
    expect(await labelmap.text("label/-43_-16_-32")).toBe('{"Label":18446744073709551615}');
  });
});

it("colours labels as DVID does", async () => {
  const labelmap = await emptyLabelmap(server);
  await put(labelmap, POSTED);
  const { data } = decodePng(await labelmap.bytes("pseudocolor/xy/2_1/23_0_32"));
  expect(Buffer.from(data).toString("hex")).toBe(DVID.coloursOf7And300.map((colour) => `${colour}ff`).join(""));
});

describe("an upload", () => {
  it("may be compressed", async () => {
    const { box, bytes } = slabs();
    for (const [compression, body] of [
      ["gzip", gzipSync(bytes)],
      ["lz4", compressSync(bytes).subarray(4)],
    ] as const) {
      const labelmap = await emptyLabelmap(server);
      await labelmap.post(`raw/0_1_2/${box}?mutate=true&compression=${compression}`, body);
      expect((await labelmap.bytes(`raw/0_1_2/${box}`)).equals(bytes)).toBe(true);
    }
  });

  it("counts once when it is sent in parallel with itself and its neighbours", async () => {
    const labelmap = await emptyLabelmap(server);
    const streams = slabs()
      .blocks(BLOCK)
      .map(({ voxels }) => blockStream(voxels, BLOCK));
    await Promise.all([...streams, ...streams].map((stream) => labelmap.post("blocks?downres=true", stream)));
    expect(labelsIn(await labelmap.bytes("listlabels?sizes=true"))).toEqual(slabSizes(1, 2, 3, 4, 5, 6, 7, 8));
    const lowest = slabs().halved().halved();
    expect(labelsIn(await labelmap.bytes(`raw/0_1_2/${lowest.box}?scale=2`))).toEqual(lowest.labels);
  });

  it("leaves indices, scales and extents alone when asked to", async () => {
    const labelmap = await emptyLabelmap(server);
    await labelmap.post("ingest-supervoxels", blockStream(slabs(), BLOCK));
    expect(await labelmap.get("info")).toMatchObject({ Extents: { MinPoint: null } });
    await labelmap.post("blocks?noindexing=true", blockStream(slabs(), BLOCK));
    expect(await labelmap.get("info")).toMatchObject({ Extents: { MinPoint: [0, 0, 0], MaxPoint: [63, 15, 15] } });
    expect([await labelmap.get("existing-labels"), await labelmap.get("label/0_0_0?scale=1")]).toEqual([
      [],
      { Label: 0 },
    ]);
    await labelmap.post("ingest-supervoxels?scale=1", blockStream(slabs(), BLOCK));
    expect(await labelmap.get("label/63_0_0?scale=1")).toEqual({ Label: 8 });
  });

  it("is whole or absent up to 1,024 blocks, and beyond that says how far it got", async () => {
    const labelmap = await emptyLabelmap(server, { MaxDownresLevel: 0 });
    const block = blockStream(
      Voxels.painted([0, 0, 0], BLOCK, () => 5),
      BLOCK,
    );
    const row = (count: number) =>
      Array.from({ length: count }, (_, x) => Buffer.concat([Buffer.from(Int32Array.of(x).buffer), block.subarray(4)]));
    expect(await labelmap.refusal("POST", "blocks", Buffer.concat([...row(1024), Buffer.of(1)]))).not.toMatch(
      /were stored/,
    );
    expect(await labelmap.get("existing-labels")).toEqual([]);
    expect(await labelmap.refusal("POST", "blocks", Buffer.concat([...row(2000), Buffer.of(1)]))).toMatch(
      /the first 1024 blocks were stored/,
    );
    await labelmap.post("blocks", Buffer.concat(row(2000)));
    expect(await labelmap.get("sparsevol-size/5")).toMatchObject({ voxels: 2000 * 4096, numblocks: 2000 });
  });
});

it("changes its settings and extents", async () => {
  const labelmap = await withSlabs(server);
  await labelmap.post("resolution", [4, 4, 40.5]);
  await labelmap.post("extents", { MinPoint: [-5, 0, 0], MaxPoint: [99, 99, 99] });
  await labelmap.post("info", { MaxDownresLevel: "3" });
  await labelmap.post("sync", { sync: "" });
  expect(await labelmap.get("info")).toMatchObject({
    Extended: {
      VoxelSize: [4, 4, 40.5],
      MinPoint: [-5, 0, 0],
      MinIndex: [-1, 0, 0],
      MaxIndex: [6, 6, 6],
      MaxDownresLevel: 3,
      MaxRepoLabel: 8,
    },
  });
  expect(await labelmap.get("metadata")).toMatchObject({ Axes: [{ Size: 105, Offset: -5 }, {}, { Resolution: 40.5 }] });
  expect(await labelmap.refusal("POST", "info", { BlockSize: "32,32,32" })).toMatch(/cannot change/);
});

it("keeps no indices with IndexedLabels=false", async () => {
  const labelmap = await withSlabs(server, { IndexedLabels: "false" });
  expect(await labelmap.get("label/9_0_0")).toEqual({ Label: 2 });
  expect(await labelmap.refusal("POST", "merge", [1, 2])).toMatch(/merge needs label indices/);
});
