// The command lines in DVID's labelmap documentation, given to the built command.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { writeSlices } from "../files/pictures.js";
import { Api, Instance, Node } from "../support/api.js";
import { configFile, launch, serve } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { Voxels } from "../support/voxels.js";

const ROOT = "3f8c".padEnd(32, "0");
const cwd = freshFolder();
const halves = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => (x < 16 ? 1 : 2));
let server: Awaited<ReturnType<typeof serve>>;
let node: Node;

async function dvid(line: string, input = "") {
  const { child, ended } = launch(line.split(" "), { cwd, env: { DVID_SERVER: server.url } });
  child.stdin.end(input);
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  return stdout;
}

async function labelmap(name: string) {
  const labels = await node.create("labelmap", name);
  await labels.post(`raw/0_1_2/${halves.box}`, halves.bytes);
  return labels;
}

beforeAll(async () => {
  server = await serve(configFile());
  node = new Node(server, ROOT);
  expect(await dvid(`repos new cortex example uuid=${ROOT}`)).toBe(
    `New repo "cortex" created with head node ${ROOT}\n`,
  );
  await labelmap("segmentation");
});

it("makes a labelmap and loads slices into it", async () => {
  const slices = Voxels.painted([0, 0, 100], [20, 10, 11], (x, y, z) => 1000 * (z - 99) + x + y);
  writeSlices(join(cwd, "data"), slices);
  expect(await dvid("repo 3f8c new labelmap superpixels VoxelSize=3.2,3.2,40.0")).toBe(
    `Data "superpixels" [labelmap] added to node ${ROOT}\n`,
  );
  expect(await dvid("node 3f8c superpixels load 0,0,100 data/*.png proc=noindex")).toBe(
    'Finished loading 11 files into data instance "superpixels" @ node 3f8c\n',
  );
  const labels = new Instance(node, "superpixels");
  expect(await labels.bytes(`raw/0_1_2/${slices.box}`)).toEqual(slices.bytes);
  expect(await labels.get("info")).toMatchObject({
    Extended: { VoxelSize: [3.2, 3.2, 40], MinPoint: [0, 0, 100], MaxPoint: [19, 9, 110] },
  });
});

it("makes a composite", async () => {
  await labelmap("bodies");
  await (await node.create("uint8blk", "grayscale")).post(`raw/0_1_2/${halves.box}`, Buffer.alloc(64 ** 3, 128));
  await dvid("node 3f8c bodies composite grayscale bodyview");
  // The MurmurHash3 of label 1 begins 0x53075d, and that of label 2 0xc61fa2.
  expect((await node.bytes("bodyview/raw/0_1_2/2_1_1/15_63_63")).toString("hex")).toBe("29032eff630f51ff");
});

it("dumps supervoxel counts", async () => {
  const path = join(cwd, "counts.csv");
  await dvid(`node 3f8c segmentation dump svcount ${path}`);
  expect(readFileSync(path, "utf8")).toBe("1 0 0 0 65536\n2 0 0 0 196608\n");
});

it("sets the next label", async () => {
  expect(await dvid("node 3f8c segmentation set-nextlabel 999")).toBe("Set next label ID to 999.\n");
  await node.post("segmentation/merge", [1, 2]);
  expect(await node.post("segmentation/cleave/1", [2])).toMatchObject({ CleavedLabel: 1000 });
});

it("stores standard input, with DVID's flags", async () => {
  const files = await node.create("keyvalue", "files");
  await dvid(`-stdin -rpc=${new URL(server.url).host} node 3f8c files put notes`, "some text");
  expect(await files.text("key/notes")).toBe("some text");
});

it("serves with DVID's flags before the command, and shuts down", async () => {
  const { output } = launch(["-readonly", "-numcpu=2", "-monitor", "serve", configFile(), "--json"]);
  await expect.poll(() => output.stdout, { timeout: 60_000 }).toContain("\n");
  await new Api(JSON.parse(output.stdout) as { url: string }).refusal("POST", "api/repos", {});
  expect(output.stderr.match(/warning.*/g)).toEqual(["warning: serve ignores -numcpu, -monitor"]);

  expect(await dvid("shutdown")).toMatch(/^DVID server at \S+ is being shutdown/);
  expect((await server.ended).code).toBe(0);
});
