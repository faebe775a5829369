// A repo with a little of everything, and all its answers, by which a copy is judged.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import type { RepoInfo } from "../../src/client/answers.js";
import { Api, Instance, Node, type Answer } from "../support/api.js";
import { atEnd } from "../support/folders.js";
import { following, site } from "../support/synapses.js";
import { Voxels, type Run } from "../support/voxels.js";
import { sparseVolume } from "../support/wire.js";

type Server = { readonly url: string };

export const BIG = 2n ** 63n + 1n;
export const BLOCKS = { BlockSize: "16,16,16", MaxDownresLevel: 1 };
/** Supervoxel n is the slab from x = 4(n - 1), but the last is BIG. */
export const slabs = Voxels.painted([0, 0, 0], [64, 32, 16], (x) => (x < 60 ? 1 + (x >> 2) : BIG));
export const maskIn = (supervoxel: number, y = 0) => sparseVolume([[4 * (supervoxel - 1), y, 0, 3] satisfies Run]);
const noise = (length: number) => Buffer.from(Array.from({ length }, (_, at) => (at * at) % 251));

export async function labelRepo(server: Server) {
  const root = await Node.ofNewRepo(server, { alias: "fly", description: "ten years" });
  await (await root.create("labelmap", "seg", { ...BLOCKS, Tags: "a=1" })).post(`raw/0_1_2/${slabs.box}`, slabs.bytes);
  await root.post("seg/merge?u=ada", [1, 2, 3]);
  return root;
}

export async function richRepo(server: Server) {
  const root = await labelRepo(server);
  const seg = new Instance(root, "seg");
  const points = await following(seg, "annotation", "points");
  await (await root.create("roi", "region", { BlockSize: "16,16,16" })).post("roi", [[0, 0, 0, 1]]);
  await following(points, "labelsz", "counts");
  await points.post("elements", [site(1), site(5, "PostSyn", { Tags: ["t"] }), site(17), site(21), site(41), site(62)]);
  await (await following(seg, "tarsupervoxels", "meshes", { Extension: "drc" })).post("supervoxel/2", "mesh of 2");
  await (await root.create("labelarray", "array", BLOCKS)).post(`raw/0_1_2/${slabs.box}`, slabs.bytes);
  for (const [type, Compression, bytes] of [
    ["uint8blk", "jpeg", 1],
    ["uint16blk", "gzip:3", 2],
    ["rgba8blk", "snappy", 4],
  ] as const)
    await (
      await root.create(type, type, { Compression, BlockSize: "16,16,16", VoxelSize: "3.5,4,40" })
    ).post("raw/0_1_2/20_16_16/-4_0_0", noise(20 * 256 * bytes));
  const files = await root.create("keyvalue", "files");
  for (const key of ["a", "b", "a/é <", "empty"])
    await files.post(`key/${encodeURIComponent(key)}`, key === "empty" ? "" : key);
  await (await root.create("keyvalue", "shared", { versioned: false })).post("key/x", "1");
  const neurons = await root.create("neuronjson", "neurons");
  for (const bodyid of [1, 2, BIG]) await neurons.post(`key/${bodyid}?u=ada`, { bodyid, type: "KC" });
  await neurons.post("json_schema", { required: ["status"] });
  await root.repo.post("log", { log: ["a line"] });

  const edited = await root.child();
  await edited.post("seg/merge?u=ada", [1, 4, BIG]);
  await edited.post("seg/cleave/1?u=bob", [2]);
  await edited.post("seg/split-supervoxel/5", maskIn(5));
  await edited.post("seg/split/6", maskIn(6));
  await edited.post("seg/renumber", [700, 7]);
  await edited.post("array/split/3", maskIn(3));
  await edited.post("files/key/a", "changed");
  await edited.post("meshes/supervoxel/2", "another");
  for (const path of ["files/key/b", "neurons/key/2", "points/element/41_1_1"]) await edited.ok("DELETE", path);
  await edited.post("region/roi", [[0, 0, 1, 3]]);
  await following(points.in(edited), "labelsz", "inside", { ROI: `region,${edited.uuid}` });
  await edited.post("uint8blk/raw/0_1_2/16_16_16/32_0_0", noise(4096));
  await edited.post("commit", { note: "edited", log: ["done"] });
  await edited.post("tag", { tag: `v1-${root.uuid}` });

  const [left, right] = [await edited.child(), await edited.child("side")];
  await left.post("seg/merge", [8, 9]);
  await right.post("seg/split-supervoxel/13", maskIn(13));
  await right.post("files/key/right", "r");
  const merged = await left.mergeWith(right);
  await merged.post("seg/merge", [10, 11]);
  await merged.post("seg/set-nextlabel/5000?ceiling=9000");
  return { root, edited, left, right, merged };
}

const READS: Record<string, string[]> = {
  labels: [
    "listlabels?sizes=true",
    "supervoxel-splits",
    "maxlabel",
    "nextlabel",
    "largest/100",
    `raw/0_1_2/${slabs.box}`,
    `raw/0_1_2/${slabs.box}?supervoxels=true`,
    "raw/0_1_2/32_16_8/0_0_0?scale=1",
  ],
  image: ["raw/0_1_2/64_16_16/-16_0_0"],
  roi: ["roi"],
  annotation: ["all-elements", "tag/t", "label/1", "label/5", "label/6", "label/10"],
  labelsz: ["top/10/AllSyn"],
  keyvalue: ["keys", "keyrangevalues/0/z"],
  neuronjson: ["all?show=all", "json_schema", "schema"],
  tarsupervoxels: ["supervoxel/2", "supervoxel/3", "tarfile/1"],
};

/** By path. `leaveOut` names the paths that are not to be asked. */
export async function answersOf(server: Server, root: string, leaveOut = /^$/): Promise<Record<string, unknown>> {
  const api = new Api(server, "/api");
  const { Alias, Description, Log, Created, DAG, DataInstances } = await api.get<RepoInfo>(`repo/${root}/info`);
  const uuids = new Map(Object.values(DAG.Nodes).map(({ VersionID, UUID }) => [VersionID, UUID]));
  const answers: Record<string, unknown> = { repo: { Alias, Description, Log, Created } };
  for (const { VersionID, Parents, Children, ...version } of Object.values(DAG.Nodes)) {
    answers[version.UUID] = {
      ...version,
      name: uuids.get(VersionID),
      family: [Parents, Children].map((ids) => ids.map((id) => uuids.get(id))),
    };
    for (const { Name, TypeName } of Object.values(DataInstances).map(({ Base }) => Base)) {
      const at = `node/${version.UUID}/${Name}`;
      const kind = /^label(map|array)/.test(TypeName) ? "labels" : TypeName.endsWith("blk") ? "image" : TypeName;
      const ask = async (
        path: string,
        tidy = (answer: Answer): unknown => answer.bytes.toString("latin1"),
        body?: object,
      ) => {
        if (leaveOut.test(`${at}/${path}`)) return;
        const answer = await api.send("GET", `${at}/${path}`, body);
        answers[`${at}/${path}`] = answer.status === 200 ? tidy(answer) : answer.status;
      };
      await ask("info", ({ text }) => text.replaceAll(/"(KVStore|LogStore)":"[^"]*"|"MaxLabel":{[^}]*}/g, ""));
      for (const path of ["mutations", ...READS[kind]]) await ask(path);
      if (kind !== "labels") continue;
      await ask("mappings", ({ text }) => text.split("\n").sort());
      await ask("indices", undefined, await api.labels(`${at}/existing-labels`));
    }
  }
  return answers;
}

export type Quirk = (path: string, answer: Answer, body: Buffer) => Partial<Answer> | undefined;

/** A labelvault that passes for a DVID, and takes only GET. `quirk` can change an answer. */
export async function asDvid(server: Server, quirk: Quirk = () => undefined) {
  const requests: string[] = [];
  const answerTo = async (incoming: IncomingMessage): Promise<Partial<Answer>> => {
    const [path, body] = [incoming.url!, await buffer(incoming)];
    requests.push(path);
    if (incoming.method !== "GET") return { status: 405 };
    if (path === "/api/server/info") return { status: 200, bytes: Buffer.from('{"DVID Version":"1.0"}') };
    if (/\/array\/(mapping|indices|listlabels|supervoxel-splits|specificblocks)/.test(path)) return { status: 400 };
    const answer = await new Api(server).send("GET", path.slice(1), body);
    return { ...answer, ...quirk(path, answer, body) };
  };
  const proxy = createServer((incoming, response) => {
    void answerTo(incoming).then(({ status, bytes }) => response.writeHead(status!).end(bytes));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  atEnd(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`, requests };
}
