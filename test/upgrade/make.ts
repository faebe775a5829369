// Writes a small dataset with something of every kind, a backup of it, and the answers that it gives.
import { expect, vi } from "vitest";
import { upTo } from "../../src/collections.js";
import { DATA_TYPES } from "../../src/datatypes/registry.js";
import { hashOfLabel } from "../../src/formats/labels/label.js";
import { shardOfHash } from "../../src/formats/stored/mapping-shard.js";
import { commandsFor } from "../backup/lab.js";
import { Api, Node } from "../support/api.js";
import { Dice } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { authWith, guardedServer, SECRET } from "../support/guarded.js";
import { FORK } from "../support/skeletons.js";
import { slabs } from "../support/slabs.js";
import { randomTracts, trkOf } from "../support/streamlines.js";
import { following, site } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { blockStream, mappingOps, sparseVolume } from "../support/wire.js";
import { place } from "../transfer/store-dataset.js";
import { answerTo, dataOf, zipFolder, type Expected, type Fixture, type Question } from "./fixture.js";

type Server = Api["server"];

const ROOT = "f1c5".padEnd(32, "0");
const LARGE_LABEL = 2n ** 63n + 5n;
const BLOCK = { BlockSize: "16,16,16", MaxDownresLevel: "2" };
const IMAGES = { uint8blk: 1, uint16blk: 2, rgba8blk: 4 };
/** They fall in one shard, so that a few make segments and have them compacted. */
const ONE_SHARD = upTo(60_000).filter((label) => label > 0 && shardOfHash(hashOfLabel(BigInt(label))) === 0);

/** Noise with a short period, which fills a pack and takes little room in an archive. */
function noise(bytes: number) {
  const dice = new Dice(bytes);
  return Buffer.alloc(bytes, Buffer.from(upTo(251).map(() => dice.below(256))));
}

async function writeRoot(server: Server) {
  const root = await Node.ofNewRepo(server, { root: ROOT, alias: "fixture", passcode: "open" });
  const labels = await root.create("labelmap", "labels", BLOCK);
  await labels.post(`raw/0_1_2/${slabs().box}`, slabs().bytes);
  await labels.post("raw/0_1_2/16_16_16/-16_0_0", Voxels.painted([0, 0, 0], [16, 16, 16], () => LARGE_LABEL).bytes);
  await (await root.create("labelarray", "array", BLOCK)).post(`raw/0_1_2/${slabs().box}`, slabs().bytes);
  await root.create("labelmap", "table");

  // Its blocks lie in a pack, and a repair makes its indices.
  const dice = new Dice(1);
  const tile = Voxels.painted([0, 0, 0], [32, 32, 32], () => 1 + dice.below(16));
  const tiles = Voxels.painted([0, 0, 0], [288, 32, 32], (x, y, z) => tile.at(x & 31, y, z));
  await (
    await root.create("labelmap", "packed", { BlockSize: "32,32,32" })
  ).post("ingest-supervoxels", blockStream(tiles, [32, 32, 32]));
  await commandsFor(server).ok(`verify ${ROOT} packed --repair`);

  // Supervoxel 1 has its counts by region, and the body of all the others has an index of several pages.
  const wide = Voxels.painted([0, 0, 0], [528, 512, 16], (x, y, z) => (z > 0 ? 1 : 2 + (x >> 4) + 33 * (y >> 4)));
  await (await root.create("labelmap", "wide", { BlockSize: "16,16,16" })).post(`raw/0_1_2/${wide.box}`, wide.bytes);
  await root.post(
    "wide/merge",
    upTo(1056).map((index) => index + 2),
  );

  const points = await following(labels, "annotation", "points");
  await following(points, "labelsz", "counts");
  await points.post("elements", [
    site(1, "PreSyn", { Tags: ["first"], Prop: { conf: "0.9" }, Rels: [{ Rel: "PreSynTo", To: [20, 1, 1] }] }),
    site(20, "PostSyn", { Rels: [{ Rel: "PostSynTo", To: [1, 1, 1] }] }),
    site(60, "Note"),
  ]);
  await (await following(labels, "tarsupervoxels", "meshes", { Extension: "drc" })).post("supervoxel/1", "a mesh");
  await (await following(labels, "skeletons", "trees")).post("skeleton/1", FORK);
  await (await root.create("neuronjson", "neurons")).post("key/1?u=fixture", { bodyid: 1, type: "KC" });
  await (
    await root.create("roi", "region")
  ).post("roi", [
    [0, 0, 0, 1],
    [-1, 2, 3, 5],
  ]);
  await (await root.create("streamlines", "tracts")).post("streamlines", trkOf(randomTracts(dice, 20)));
  for (const [type, bytes] of Object.entries(IMAGES))
    await (
      await root.create(type, type, { BlockSize: "16,16,16" })
    ).post("raw/0_1_2/32_16_16/0_0_0", noise(8192 * bytes));

  const files = await root.create("keyvalue", "files");
  for (const [key, value] of Object.entries({ small: "first", packed: noise(140_000), empty: "", gone: "soon" }))
    await files.post(`key/${key}`, value);
  await files.post("tags", { kept: "yes" });
  await root.post("note", { note: "the root" });
  return root;
}

/** Gives the names of the versions and moments to read. */
async function writeHistory(root: Node) {
  const dvid = commandsFor(root.server);
  const [main, side] = [await root.child(), await root.child("side")];
  await main.post("labels/merge?u=fixture", [1, 2, 3]);
  const { MutationID: undone } = await main.post("labels/merge", [1, 4]);
  await main.post(`labels/undo/${undone}`);
  await main.post("labels/cleave/1", [3]);
  await main.post("labels/split-supervoxel/2", sparseVolume([[8, 0, 0, 4]]));
  await main.post("files/key/small", "second");
  await main.ok("DELETE", "files/key/gone");
  await main.post("neurons/key/1?u=fixture", { bodyid: 1, status: "traced" });
  for (const body of [1, 2, 3, 4, 5]) await main.post("table/mappings", mappingOps([[1e6 + body, ONE_SHARD]]));
  await side.post("labels/merge", [7, 8]);
  await side.post("labels/renumber", [500, 7]);
  await side.post("files/key/side", "only here");
  await side.post("points/move/60_1_1/50_1_1");

  const merged = await main.mergeWith(side);
  await merged.post("labels/merge", [5, 6]);
  await dvid.ok(`repo ${ROOT} copy files copied`);
  await (await merged.create("keyvalue", "deleted")).post("key/a", noise(150_000));
  await dvid.ok(`repo ${ROOT} delete deleted open`);
  await dvid.ok(`repos delete ${(await Node.ofNewRepo(root.server)).uuid}`);
  await main.post("tag", { tag: "v1" });
  return [merged.uuid, ROOT, main.uuid, side.uuid, "v1", `${main.uuid}@${undone}`];
}

function questionsAt(version: string): Question[] {
  const bodies = [1, 2, 3, 4, 5, 7, 500, LARGE_LABEL].join();
  const paths = [
    ...["", "?supervoxels=true"].map((query) => `labels/raw/0_1_2/80_16_16/-16_0_0${query}`),
    ...[1, 2].map((scale) => `labels/raw/0_1_2/48_8_8/-16_0_0?scale=${scale}`),
    ...["labels", "array", "packed", "wide"].map((name) => `${name}/listlabels?sizes=true`),
    ...["largest/20", "maxlabel", "nextlabel", "mutations", "supervoxel-splits"].map((route) => `labels/${route}`),
    ...["supervoxels", "sparsevol", "lastmod", "lineage"].map((route) => `labels/${route}/1`),
    "array/raw/0_1_2/64_16_16/0_0_0",
    "packed/raw/0_1_2/288_32_32/0_0_0",
    ...["sparsevol-coarse/1", "sparsevol-coarse/2", "supervoxel-sizes/2"].map((route) => `wide/${route}`),
    ...["all-elements", "label/1?relationships=true", "tag/first"].map((route) => `points/${route}`),
    ...["counts/top/10/AllSyn", "meshes/supervoxel/1", "trees/skeletons", "trees/skeleton/1", "neurons/all?show=all"],
    ...["region/roi", "tracts/streamlines"],
    ...Object.keys(IMAGES).map((name) => `${name}/raw/0_1_2/32_16_16/0_0_0`),
    ...["files/keys", "files/tags", "copied/keys", "copied/key/packed", "deleted/keys"],
    ...["small", "packed", "empty", "gone", "side"].map((key) => `files/key/${key}`),
    ...["note", "status"],
  ];
  const at = (path: string) => `api/node/${version}/${path}`;
  return [
    ...paths.map((path) => ({ path: at(path) })),
    { path: at("labels/sizes"), body: `[${bodies}]` },
    { path: at("table/mapping?nolookup=true"), body: `[${ONE_SHARD.join()}]` },
  ];
}

/** The server does these in the background. */
async function untilTidied(root: Node) {
  const api = new Api(root.server);
  const { dataset } = await api.get<{ dataset: string }>("api/backup");
  const logs = async () => api.text(`api/backup/${dataset}/1/commits/${await root.mutationId()}`);
  for (const action of ["compact-mapping", "swept"])
    await vi.waitUntil(async () => (await logs()).includes(`"action":"${action}"`), { timeout: 200_000 });
}

export async function makeFixture(): Promise<Fixture> {
  const [home, backups] = [place(), freshFolder()];
  const notes = await home.served(async (server) => {
    const root = await writeRoot(server);
    await commandsFor(server).backUp(backups);
    const versions = await writeHistory(root);
    await untilTidied(root);
    const info = await root.repo.get<{ DataInstances: Record<string, { Base: { TypeName: string } }> }>("info");
    const types = new Set(Object.values(info.DataInstances).map(({ Base }) => Base.TypeName));
    expect([...types].sort()).toEqual(DATA_TYPES.map(({ name }) => name).sort());
    const answers: Expected[] = [];
    for (const question of versions.flatMap(questionsAt)) answers.push(await answerTo(server, question));
    return { open: versions[0], answers };
  });
  // Opening the store again also turns LevelDB's log into a table.
  const { server, admin, issue } = await guardedServer({ ...home.config, auth: authWith() });
  const [kept, revoked] = await Promise.all(
    ["kept", "revoked"].map((user) => issue(user, "read", { expires: "never" })),
  );
  await admin.api.post("api/auth/revoke", { token: revoked.token });
  await commandsFor(server, { DVID_TOKEN: admin.token }).backUp(backups);
  await server.stop();
  const tokens = { secret: SECRET, kept: kept.token, revoked: revoked.token };
  return { store: zipFolder(dataOf(home), { ...notes, tokens }), backup: zipFolder(backups) };
}
