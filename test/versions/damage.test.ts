// Every way to read a payload, over every way in which it can be damaged: an error that names it, and never other bytes.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { flatten } from "../../src/concurrency.js";
import { openStores } from "../../src/server/stores.js";
import { withPrefix } from "../../src/storage/ordered-store.js";
import { instancePrefix, KeyClass, Space, uint8 } from "../../src/versions/keys.js";
import { filesIn } from "../backup/lab.js";
import { Node } from "../support/api.js";
import { Dice } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { line } from "../support/skeletons.js";
import { randomTracts, trkOf } from "../support/streamlines.js";
import { Voxels } from "../support/voxels.js";
import { sparseVolume } from "../support/wire.js";

type Request = string | [method: string, path: string, body?: object];

const dice = new Dice(1);
const noise = (bytes: number) => Buffer.from(upTo(bytes).map(() => dice.below(256)));
const server = await TestServer.start();
const node = await Node.ofNewRepo(server);
const packFolder = (server.config.packStore as { path: string }).path;

/** Each wants the last of ten blocks in a row, which lies last in its pack. */
const [BOX, LAST] = ["32_32_32/288_0_0", "288-320_0-32_0-32"];
const LABEL_READS: Request[] = [
  ...["", "?supervoxels=true", "?compression=gzip", "?compression=google"].map((query) => `raw/0_1_2/${BOX}${query}`),
  ...["raw", "isotropic", "pseudocolor"].map((route) => `${route}/0_1/32_32/288_0_5`),
  ...["blocks", "gzip", "lz4", "uncompressed"].map((compression) => `blocks/${BOX}?compression=${compression}`),
  `blocks/${BOX}?compression=blocks&supervoxels=true`,
  "specificblocks?blocks=9,0,0",
  "specificblocks?blocks=9,0,0&supervoxels=true",
  "label/300_1_1",
  ["GET", "labels", [[300, 1, 1]]],
  ...["rles", "srles", "blocks"].map((format) => `sparsevol/99?format=${format}`),
  "sparsevol-by-point/300_0_0",
  "mesh/99",
  `/scale_0/${LAST}`,
  `/supervoxels/scale_0/${LAST}`,
  ["POST", "split-supervoxel/99", sparseVolume([[300, 0, 0, 1]])],
  ["POST", "split/99", sparseVolume([[300, 0, 0, 1]])],
];
const IMAGE_READS: Request[] = [
  `raw/0_1_2/${BOX}`,
  "raw/0_1/32_32/288_0_5",
  "isotropic/0_1/32_32/288_0_5",
  "arb/2400_0_8/2480_0_8/2400_80_8/8",
  "blocks/9_0_0/1",
  ...["", "?compression=uncompressed"].map((query) => `subvolblocks/${BOX}${query}`),
  "specificblocks?blocks=9,0,0",
  "/scale_0/256-320_0-32_0-32",
  ["POST", "raw/0_1_2/1_1_1/300_0_0", Buffer.of(1)],
];
const VALUE_READS: Request[] = [
  "key/notes",
  "key/notes?byte_start=0&byte_end=3",
  "keyrangevalues/a/z",
  "keyrangevalues/a/z?tar=true",
  ["GET", "keyvalues?jsontar=true", ["notes"]],
];

function labels(blocks: number) {
  const paint = (x: number, y: number, z: number) => (x >= 300 && y + z === 0 ? 99 : 1 + dice.below(32));
  const voxels = Voxels.painted([320 - 32 * blocks, 0, 0], [32 * blocks, 32, 32], paint);
  return [`raw/0_1_2/${voxels.box}`, voxels.bytes] as const;
}
const pixels = (blocks: number) =>
  [`raw/0_1_2/${32 * blocks}_32_32/${320 - 32 * blocks}_0_0`, noise(blocks * 32 ** 3)] as const;

const BLOCK = "block 9,0,0";
const PACKED = [
  { type: "labelmap", write: labels(10), reads: LABEL_READS, named: `${BLOCK} of scale 0` },
  { type: "uint8blk", write: pixels(10), reads: IMAGE_READS, named: BLOCK },
  { type: "keyvalue", write: ["key/notes", noise(140_000)], reads: VALUE_READS, named: 'key "notes"' },
  { type: "skeletons", write: ["skeleton/7", line(20_000)], reads: ["skeleton/7", "/7"], named: "skeleton 7" },
  { type: "streamlines", write: ["streamlines", trkOf(randomTracts(dice, 900))], reads: ["streamlines"], named: "of" },
] as const;
const INLINE = [
  { ...PACKED[0], write: labels(1), keyClass: KeyClass.Block },
  { ...PACKED[1], write: pixels(1), keyClass: KeyClass.ImageBlock },
  { ...PACKED[2], write: ["key/notes", noise(100)], keyClass: KeyClass.KeyValue },
] as const;

let instances = 0;
async function create(type: string, [path, body]: readonly [string, Buffer | string]) {
  const instance = await node.create(
    type,
    `data${++instances}`,
    /label|blk/.test(type) ? { BlockSize: "32,32,32" } : {},
  );
  await instance.post(path, body);
  return { name: instance.name, id: instances };
}

/** An answer that has begun can only be broken off. The log then has the names. */
async function expectRefused(name: string, reads: readonly Request[], words: string[]) {
  for (const read of reads) {
    const [method, path, body] = typeof read === "string" ? ["GET", read] : read;
    const url = path.startsWith("/")
      ? `precomputed/${node.uuid}/${name}${path}`
      : `api/node/${node.uuid}/${name}/${path}`;
    const answer = await server.api.send(method, url, body).catch(() => undefined);
    const logged = JSON.parse(server.errors.splice(0).at(-1) ?? "{}") as { err?: Error };
    expect.soft(answer?.status ?? 500, `${path}: ${answer?.text.slice(0, 200)}`).toBe(500);
    for (const said of [logged.err?.message, answer?.text ?? logged.err?.message])
      for (const word of [...words, "is damaged"]) expect.soft(said?.slice(0, 300), path).toContain(word);
  }
}

const flip = (bytes: Buffer, at: number) => bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)) as Buffer;

describe.each(PACKED)("a pack of a $type", ({ type, write, reads, named }) => {
  it("gives an error that names the payload and the pack if it is flipped, cut short or missing", async () => {
    const before = filesIn(packFolder);
    const { name } = await create(type, write);
    const packs = [...filesIn(packFolder).keys()].filter((path) => !before.has(path));
    const whole = packs.map((path) => readFileSync(path));
    expect(packs.length).toBeGreaterThan(0);
    const words = [named, packs.length > 1 ? "pack " : packs[0].slice(packFolder.length + 1)];
    for (const damage of [
      (path: string, bytes: Buffer) => writeFileSync(path, flip(bytes, bytes.length - 20)),
      (path: string, bytes: Buffer) => writeFileSync(path, bytes.subarray(0, -1)),
      (path: string) => rmSync(path),
    ]) {
      packs.forEach((path, index) => damage(path, whole[index]));
      await server.restart(); // It keeps files open for a moment.
      await expectRefused(name, reads, words);
    }
    packs.forEach((path, index) => writeFileSync(path, whole[index]));
    await node.bytes(`${name}/${reads[0] as string}`);
  });
});

async function changeRow(id: number, keyClass: number, change: (row: Buffer) => Buffer) {
  await server.stop();
  const { main, packs } = await openStores(server.config);
  const { key, value } = (await flatten(main.scan(withPrefix(instancePrefix(Space.Head, 1, id) + uint8(keyClass))))).at(
    -1,
  )!;
  await main.write(new Map([[key, change(value)]]));
  await Promise.all([main.close(), packs.close()]);
  await server.restart();
}

/** Past the revision's header. */
const PAYLOAD_AT = 13;

it.each(INLINE)(
  "names a payload of a $type that is damaged in its row",
  async ({ type, write, reads, named, keyClass }) => {
    const { name, id } = await create(type, write);
    for (const change of [
      (row: Buffer) => flip(row, row.length - 20),
      (row: Buffer) => flip(row, PAYLOAD_AT),
      (row: Buffer) => row.subarray(0, PAYLOAD_AT + 2),
    ]) {
      await changeRow(id, keyClass, change);
      const inExtents = reads.map((read) => (read === "/scale_0/256-320_0-32_0-32" ? `/scale_0/${LAST}` : read));
      await expectRefused(name, inExtents, [named, "in the main store"]);
    }
  },
);

it("notices a flipped bit in any byte of a pointer", async () => {
  const { name, id } = await create("keyvalue", ["key/notes", noise(140_000)]);
  for (const at of [0, 1, 5, 16, 17, 20, 21, 23, 24]) {
    await changeRow(id, KeyClass.KeyValue, (row) => flip(row, PAYLOAD_AT + at));
    await expectRefused(name, ["key/notes"], ['key "notes"']);
    await changeRow(id, KeyClass.KeyValue, (row) => flip(row, PAYLOAD_AT + at));
  }
});
