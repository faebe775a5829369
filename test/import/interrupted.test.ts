// However an import is cut up or cut off, it ends as an undisturbed one does.
import { copyFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { launch } from "../support/command.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { faultyProxy, filesIn, flaky, webServer } from "../support/web.js";
import { expectLabels, importedTo, writeLabels } from "./volumes.js";

/** It lies in 3 x 2 x 2 cubes. */
const voxels = Voxels.painted([400, 508, 509], [700, 8, 7], (x, y, z) => 1 + ((x >> 4) % 30) + 30 * ((y + z) % 2));
const CUBES = 12;
const source = writeLabels(voxels, { type: "uint32" });
const mapping = join(dirname(source), "mapping.txt");
const bodyOf = (label: bigint) => 100n + (label % 7n);
const rowOf = (at: number) => `${at + 1} ${bodyOf(BigInt(at + 1))}\n`;
writeFileSync(mapping, upTo(60).map(rowOf).join(""));
const LINE = `import ${source} --mapping ${mapping} --threads 1 --json`;

/** The stored blocks of every scale, the mapping, the bodies and the next label. */
async function contentOf(labels: Instance): Promise<string[]> {
  const paths = [
    ...upTo(5).map((scale) => `blocks/1536_1024_1024/0_0_0?compression=blocks&supervoxels=true&scale=${scale}`),
    ...["mappings", "listlabels?sizes=true", "nextlabel"],
  ];
  return Promise.all(paths.map(async (path) => (await labels.bytes(path)).toString("base64")));
}

const undisturbed = await TestServer.start().then(async (server) => {
  const labels = importedTo(server, await commandFor(server).ok(LINE));
  await expectLabels(labels, voxels, bodyOf);
  return contentOf(labels);
});

async function expectWhole(server: TestServer, json: string) {
  expect(JSON.parse(json)).toMatchObject({ complete: true });
  expect(await contentOf(importedTo(server, json))).toEqual(undisturbed);
  expect(Object.keys(await server.api.get("api/repos/info"))).toHaveLength(1);
}

it("killed halfway, it goes on where it was", async () => {
  const server = await TestServer.start();
  let posts = 0;
  const url = await faultyProxy(server.url, ({ url }) => {
    if (url?.includes("/blocks?") && ++posts === 7) killed.child.kill("SIGKILL");
    return undefined;
  });
  const killed = launch(LINE.split(" "), { env: { DVID_SERVER: url, TMPDIR: dirname(source) } });
  expect((await killed.ended).code).toBeNull();
  await server.restart();
  posts = 0;
  const counting = await faultyProxy(server.url, ({ url }) => void (url?.includes("/blocks?") && posts++));
  await expectWhole(server, await commandFor({ url: counting }).ok(LINE));
  expect(posts).toBeLessThanOrEqual(CUBES - 5);
});

it("three parts in any order agree on one repo, and the last knows that it is", async () => {
  const server = await TestServer.start();
  const dvid = commandFor(server);
  expect(await dvid.ok(`${LINE.replace(" --json", "")} --part 2/3`)).toContain("other parts remain");
  expect(JSON.parse(await dvid.ok(`${LINE} --part 0/3`))).toMatchObject({ complete: false });
  await expectWhole(server, await dvid.ok(`${LINE} --part 1/3`));
});

it("parts may run at once, and a run without parts does what they have left", async () => {
  const server = await TestServer.start();
  const dvid = commandFor(server);
  await Promise.all([1, 3, 4].map((part) => dvid.ok(`${LINE} --part ${part}/5`)));
  await expectWhole(server, await dvid.ok(LINE));
});

it("it outlasts a flaky network on both sides, and its threads get the source's signature", async () => {
  const server = await TestServer.start();
  const [toServer, toFiles, files] = [flaky(1), flaky(4), filesIn(dirname(source))];
  const signed = await webServer((request, response) =>
    request.url?.endsWith("?sig=hush") ? files(request, response) : response.writeHead(403).end(),
  );
  const web = await faultyProxy(signed, toFiles);
  const line = LINE.replace(source, `precomputed://${web}/cells?sig=hush`).replace(
    mapping,
    `${web}/mapping.txt?sig=hush`,
  );
  await expectWhole(server, await commandFor({ url: await faultyProxy(server.url, toServer) }).ok(line));
  expect(Math.min(toServer.faults, toFiles.faults)).toBeGreaterThanOrEqual(4);
  expect(await server.api.text("api/repos/info")).not.toContain("hush");
});

it("a damaged chunk stops it, and once that is mended it goes on", async () => {
  const [server, path] = [await TestServer.start(), writeLabels(voxels, { type: "uint32" })];
  const [dvid, chunk] = [commandFor(server), join(path, "s/1040-1100_508-516_509-516")];
  const good = join(source, "s/1040-1100_508-516_509-516");
  writeFileSync(chunk, "short");
  expect(await dvid.failure(LINE.replace(source, path))).toMatch(/1040-1100_508.*unfinished; the same command goes on/);
  copyFileSync(good, chunk);
  await expectWhole(server, await dvid.ok(LINE.replace(source, path)));
});
