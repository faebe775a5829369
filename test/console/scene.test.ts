import type { Page } from "playwright-core";
import { expect, it } from "vitest";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { following } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";
import { colouredIn, spanOf, stageIn } from "./stage.js";

const server = await TestServer.start();
const HUGE = 2n ** 64n - 1000n;

/** A bar along x, of body 1 and then body HUGE. */
async function newBar() {
  const node = await Node.ofNewRepo(server);
  const labels = await node.create("labelmap", "labels", { VoxelSize: "8,8,8", BlockSize: "32,32,32" });
  const isInBar = (y: number, z: number) => Math.abs(y - 16) < 6 && Math.abs(z - 16) < 6;
  const voxels = Voxels.painted([0, 0, 0], [64, 32, 32], (x, y, z) => (!isInBar(y, z) ? 0n : x < 32 ? 1n : HUGE));
  await labels.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  const open = (params: string) => openConsole(server, `volume?uuid=${node.uuid}&pos=0,0,0&${params}`);
  return { labels, open };
}

const spotsIn = async (page: Page) => (await colouredIn(page)).spots;
const widthIn = async (page: Page) => spanOf(await spotsIn(page), "x").reduce((left, right) => right - left);

it("shows a mesh grow with a merge, and moves the slice to where it is clicked", async () => {
  const { labels, open } = await newBar();
  const page = await open("bodies=1");
  await colouredIn(page);
  // The camera stays through a merge, so the other half needs room.
  for (let press = 0; press < 5; press++) await stageIn(page).press("-");
  const before = await widthIn(page);
  await stageIn(page).click();
  await eventually(() => page.url()).not.toContain("pos=0,0,0");
  const voxel = /pos=([^&]*)/.exec(page.url())![1].split(",").map(Number).map(Math.floor);
  expect(await labels.get(`label/${voxel.join("_")}`)).toEqual({ Label: 1 });

  await labels.post("merge", [1, HUGE]);
  await eventually(() => widthIn(page)).toBeGreaterThan(1.5 * before);
});

it("shows synapses, and a skeleton through its body", async () => {
  const { labels, open } = await newBar();
  await (await following(labels, "annotation", "synapses")).post("elements", [{ Pos: [40, 16, 16], Kind: "PreSyn" }]);
  const skeletons = await following(labels, "skeletons", "skeletons");
  await skeletons.post(`skeleton/${HUGE}`, "1 0 34 16 16 1 -1\n2 0 62 16 16 1 1\n");
  const page = await open(`bodies=${HUGE}`);
  const yellow = async () => (await spotsIn(page)).filter(({ colour }) => colour.join() === "255,208,0").length;
  expect(await yellow()).toBeGreaterThan(5);
  await page.getByRole("button", { name: "Synapses" }).click();
  expect(await yellow()).toBe(0);

  const brightness = async () =>
    (await spotsIn(page)).map(({ colour }) => colour[0] + colour[1] + colour[2]).sort((a, b) => b - a);
  const solid = await brightness();
  await page.getByRole("button", { name: "Skeletons" }).click();
  const clear = await brightness();
  await screenshot(page, "scene-skeleton");
  expect(clear[clear.length >> 1]).toBeLessThan(0.7 * solid[solid.length >> 1]);
  expect(clear[50]).toBeGreaterThan(1.5 * clear[clear.length >> 1]);
});

it("says why it shows nothing", async () => {
  const page = await (await newBar()).open("");
  await textOf(page.locator(".scene")).toContain("Select a body to see it here.");
  await page.route("**/mesh/*", (route) => route.fulfill({ status: 413, body: "the body is too large" }));
  await page.goto(`${page.url()}&bodies=1`);
  await textOf(page.locator(".scene").getByRole("alert")).toBe("the body is too large");
  expect(logged.splice(0)).toEqual([expect.stringContaining("413")]);
});
