import { createHash } from "node:crypto";
import { beforeAll, expect, it } from "vitest";
import type { RepoInfo } from "../../src/client/answers.js";
import { makeSpecimen } from "../../src/demo/specimen.js";
import { parseJson } from "../../src/formats/json.js";
import { Api, Instance, Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { commandFor, proxyTo } from "./harness.js";

interface Made {
  uuid: string;
  name: string;
  bodies: (number | bigint)[];
  position: number[];
  url: string;
}

const WHOLE = "raw/0_1_2/256_256_128/0_0_0";
const specimen = makeSpecimen(1);
const server = await TestServer.start();
const dvid = commandFor(server);
let demo: Made;
let tip: Node;
let labels: Instance;
let repo: RepoInfo;

/** The neuron that each supervoxel was grown as. */
const neuronOf = new Map([...specimen.ids].map(([piece, id]) => [id, piece.neuron]));

/** How many more bodies its neurons lie in than one each, and how many more neurons its bodies hold. */
async function mistakesIn(version: Node) {
  const bodies = await labels.in(version).labels("mapping", [...neuronOf.keys()]);
  const neurons = [...neuronOf.values()].map((neuron) => specimen.ids.get(neuron.pieces[0]));
  const pairs = new Set(bodies.map((body, index) => `${body} ${neurons[index]}`));
  return { splits: pairs.size - new Set(neurons).size, merges: pairs.size - new Set(bodies).size };
}

beforeAll(async () => {
  demo = parseJson(await dvid.ok("demo --json")) as Made;
  tip = new Node(server, demo.uuid);
  labels = new Instance(tip, demo.name);
  repo = await tip.repo.get<RepoInfo>("info");
}, 240_000);

it("says that it is synthetic", () => {
  for (const text of [repo.Alias, repo.Description, repo.DAG.Nodes[repo.Root].Note]) expect(text).toMatch(/synthetic/i);
});

it("has committed versions on two branches, and an open tip", () => {
  const versions = Object.values(repo.DAG.Nodes).sort((a, b) => a.VersionID - b.VersionID);
  expect(versions.map(({ Branch }) => Branch)).toEqual(["", "", "review", "", ""]);
  expect(versions.filter(({ Locked }) => !Locked).map(({ UUID }) => UUID)).toEqual([demo.uuid]);
});

it("has false splits and false merges, of which its edits mend only some", async () => {
  expect(await mistakesIn(new Node(server, repo.Root))).toEqual({ splits: 14, merges: 5 });
  expect(await mistakesIn(tip)).toEqual({ splits: 7, merges: 3 });
});

it("links to two bodies of one neuron, where they touch", async () => {
  const [trunk, branch] = demo.bodies.map(BigInt);
  expect(neuronOf.get(branch)).toBe(neuronOf.get(trunk));
  expect(branch).toBeGreaterThan(Number.MAX_SAFE_INTEGER);
  const around = await labels.bytes(`raw/0_1_2/9_9_9/${demo.position.map((value) => value - 4).join("_")}`);
  expect([...new BigUint64Array(new Uint8Array(around).buffer)]).toEqual(expect.arrayContaining([trunk, branch]));
  expect(demo.url).toBe(
    `${server.url}/#/volume?uuid=${demo.uuid}&name=segmentation&bodies=${trunk},${branch}&pos=${demo.position.join()}`,
  );
});

it("has an image that is dark where two cells meet", async () => {
  const plane = "raw/0_1_2/256_256_1/0_0_64";
  const gray = await tip.bytes(`grayscale/${plane}`);
  const ids = new BigUint64Array(new Uint8Array(await labels.bytes(`${plane}?supervoxels=true`)).buffer);
  const meanWhere = (isMembrane: boolean) => {
    const chosen = gray.filter(
      (_, at) => ids[at] && (neuronOf.get(ids[at]) !== neuronOf.get(ids[at - 1])) === isMembrane,
    );
    return chosen.reduce((sum, value) => sum + value, 0) / chosen.length;
  };
  expect(meanWhere(true)).toBeLessThan(0.6 * meanWhere(false));
});

it("has synapses between different neurons", async () => {
  type Element = { Pos: number[]; Kind: string; Rels: { To: number[] }[] };
  const elements = await tip.get<Element[]>("synapses/elements/256_256_128/0_0_0");
  const senders = elements.filter(({ Kind }) => Kind === "PreSyn");
  expect(senders.length).toBeGreaterThan(50);
  expect(elements).toHaveLength(2 * senders.length);
  const [pre, post] = await Promise.all(
    [senders.map(({ Pos }) => Pos), senders.map(({ Rels }) => Rels[0].To)].map((points) =>
      labels.labels("labels?supervoxels=true", points),
    ),
  );
  expect([...pre, ...post]).not.toContain(0n);
  expect(pre.filter((id, index) => neuronOf.get(id) === neuronOf.get(post[index]))).toEqual([]);
  expect(await tip.get(`synapses/label/${demo.bodies[0]}`)).not.toEqual([]);
});

it("keeps names and skeletons in step with the bodies", async () => {
  const bodies = await labels.labels("existing-labels");
  const cells = await tip.get<{ bodyid: number | bigint; instance: string }[]>("segmentation_annotations/all");
  expect(cells[0]).toMatchObject({ bodyid: demo.bodies[0], type: "Stellate", instance: "Stellate_01" });
  expect(new Set(cells.map(({ instance }) => instance)).size).toBe(cells.length);
  expect(bodies).toEqual(expect.arrayContaining(cells.map(({ bodyid }) => BigInt(bodyid))));
  // The branches that are still split off have no name.
  expect(bodies).toHaveLength(cells.length + 7);
  for (const body of bodies) expect(await tip.text(`skeletons/skeleton/${body}`)).toMatch(/ -1\n/);
});

it("makes the same content each time, in a new repo, also behind an admin token", async () => {
  const guarded = await TestServer.start({ config: { adminToken: "secret" } });
  expect(await commandFor(guarded).failure("demo")).toContain("DVID_ADMIN_TOKEN is not set");
  const text = await commandFor(guarded, { DVID_ADMIN_TOKEN: "secret" }).ok("demo");
  const again = new Node(guarded, /^Made a synthetic repo. Its open version is (\w+)\n/.exec(text)![1]);
  expect(again.uuid).not.toBe(demo.uuid);
  for (const path of [
    `segmentation/${WHOLE}?compression=lz4`,
    `segmentation/${WHOLE}?compression=lz4&supervoxels=true`,
    `grayscale/${WHOLE}`,
    "synapses/elements/256_256_128/0_0_0",
    "segmentation_annotations/all",
    `skeletons/skeleton/${demo.bodies[0]}`,
    "streamlines/streamlines",
  ]) {
    const digestIn = async (version: Node) =>
      createHash("sha256")
        .update(await version.bytes(path))
        .digest("hex");
    expect(await digestIn(again), path).toBe(await digestIn(tip));
  }
});

it("leaves no repo behind if it breaks off", async () => {
  const flaky = await proxyTo(server, (request) => request.includes("/mappings") && "cut");
  expect(await commandFor(flaky).failure("demo")).toContain("Storing voxels");
  expect(Object.keys(await new Api(server).get("api/repos/info"))).toEqual([repo.Root]);
});
