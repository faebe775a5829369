import type { Page } from "playwright-core";
import { expect, it } from "vitest";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";

const server = await TestServer.start();
const HUGE = 2n ** 64n - 1000n;
const HTML = "<b>DNa01</b>";
const SETTINGS = { VoxelSize: "8,8,16", BlockSize: "32,32,32" };
/** The middle is voxel 32,16,16, and a voxel takes 4 pixels. */
const VIEW = "pos=32,16,16&zoom=4";

/** Along x: supervoxel 1 up to 24, then 2 up to 40, then HUGE. */
async function newLabels() {
  const node = await Node.ofNewRepo(server);
  const labels = await node.create("labelmap", "labels", { ...SETTINGS, MaxDownresLevel: "1" });
  const voxels = Voxels.painted([0, 0, 0], [64, 32, 32], (x) => (x < 24 ? 1n : x < 40 ? 2n : HUGE));
  await labels.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  return { node, labels };
}

const sliceIn = (page: Page) => page.getByLabel("Slice", { exact: true });
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const selection = (page: Page) => textOf(page.getByRole("list", { name: "Selected bodies" }));
const loaded = (page: Page) => eventually(() => sliceIn(page).getAttribute("aria-busy")).toBe("false");

/** So many pixels right of the middle and below it. */
function colourAt(page: Page, right: number, down = 0) {
  return sliceIn(page).evaluate(
    (canvas: HTMLCanvasElement, [x, y]) =>
      canvas
        .getContext("2d")!
        .getImageData(canvas.width / 2 + x, canvas.height / 2 + y, 1, 1)
        .data.join(),
    [right, down],
  );
}

async function clickAt(page: Page, right: number) {
  await loaded(page);
  const { width, height } = (await sliceIn(page).boundingBox())!;
  await sliceIn(page).click({ position: { x: width / 2 + right, y: height / 2 } });
}

const looksJoined = (page: Page) => eventually(async () => (await colourAt(page, 0)) === (await colourAt(page, 80)));

it("merges what is clicked, shows that in another tab, and undoes it", async () => {
  const { node, labels } = await newLabels();
  await (await node.create("neuronjson", "labels_annotations")).post("key/2?u=ada", { bodyid: 2, type: HTML });
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}`);
  await clickAt(page, 80);
  await clickAt(page, 0);
  await selection(page).toMatch(new RegExp(`${HUGE}\\s+24,576 voxels[^]*2 ${HTML}\\s+16,384 voxels`));
  await textOf(page.locator("aside .primary")).toMatch(/^Merge/);
  await looksJoined(page).toBe(false);
  const other = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}&bodies=${HUGE}`);
  await selection(other).toContain("24,576");
  const before = await node.mutationId();

  await button(page, "Merge").click();
  for (const tab of [page, other]) {
    await selection(tab).toMatch(/^2 .*\s+40,960 voxels\s+×$/);
    await looksJoined(tab).toBe(true);
  }
  await textOf(page.locator("aside .primary")).toMatch(/^Undo/);
  await screenshot(page, "volume-merged");

  await other.goto(`${server.url}/#/volume?uuid=${node.uuid}&${VIEW}&bodies=2&at=${before}`);
  await selection(other).toMatch(/2 <b>.*\s+16,384 voxels/);
  await looksJoined(other).toBe(false);
  await textOf(other.getByRole("complementary")).toContain("The past cannot be edited");

  await button(page, "Undo").click();
  await selection(page).toMatch(new RegExp(`16,384[^]*${HUGE}`));
  await looksJoined(page).toBe(false);
  expect(await labels.labels("supervoxels/2")).toEqual([2n]);
});

it("draws a scale bar as long as the distance that it names", async () => {
  const { node } = await newLabels();
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}`);
  await loaded(page);
  const nanometres = Number(/^(\d+) nm/.exec(await page.locator(".slice-scale").innerText())?.[1]);
  // A voxel is 8 nm wide, and takes 4 pixels.
  expect((await page.locator(".slice-scale i").boundingBox())?.width).toBe(nanometres / 2);
});

it("cleaves by keyboard, links to the same view in Neuroglancer, and stops at a commit", async () => {
  const { node, labels } = await newLabels();
  await labels.post("merge", [1, 2]);
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}&show=supervoxels`);
  await loaded(page);
  await sliceIn(page).press("Enter");
  await textOf(page.getByRole("list", { name: "Picked supervoxels" })).toMatch(/^2\s/);
  await eventually(() => button(page, "Cleave").isEnabled()).toBe(true);
  await screenshot(page, "volume-picked");
  await page.keyboard.press("c");
  await selection(page).toMatch(new RegExp(`^1\\s+24,576[^]*${HUGE + 1n}\\s+16,384`));
  expect(await labels.labels("supervoxels/1")).toEqual([1n]);

  for (const key of ["b", ".", "2"]) await page.keyboard.press(key);
  const link = page.getByRole("link", { name: "Neuroglancer" });
  await eventually(
    async () => JSON.parse(decodeURIComponent((await link.getAttribute("href"))!.split("#!")[1])) as object,
  ).toMatchObject({
    position: [32.5, 16.5, 17.5],
    layout: "xz-3d",
    crossSectionScale: 0.25,
    layers: [{ name: "labels", segments: ["1", String(HUGE + 1n)] }],
  });

  await node.post("commit");
  await textOf(page.getByRole("complementary")).toContain("This version is committed");
  for (const name of ["Merge", "Cleave", "Undo"]) expect(await button(page, name).isDisabled()).toBe(true);
});

it("is refused a merge of a body that has changed unseen, and says why", async () => {
  const { node, labels } = await newLabels();
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}&bodies=1,2`);
  await page.route("**/merge?*", async (request) => {
    await labels.post("merge", [2, HUGE]);
    await request.continue();
  });
  await button(page, "Merge").click();
  await textOf(page.locator(".notices")).toContain("label 2 has changed after mutation");
  expect(logged.splice(0)).toEqual([expect.stringContaining("409")]);
  expect(await labels.labels("supervoxels/1")).toEqual([1n]);
});

it("slides through the past, to before the image and the names were there", async () => {
  const { node, labels } = await newLabels();
  await labels.post("set-nextlabel/100");
  await node.create("uint8blk", "gray", SETTINGS);
  await (await node.create("neuronjson", "labels_annotations")).post("key/2?u=ada", { bodyid: 2, type: "KC" });
  await labels.post("merge", [2, HUGE]);
  await labels.post("merge", [2, 1]);
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}&bodies=2`);
  await selection(page).toMatch(/KC\s+65,536/);
  await eventually(() => page.getByLabel("Moment").isEnabled()).toBe(true);
  await page.getByLabel("Moment").press("ArrowLeft");
  await selection(page).toMatch(/KC\s+40,960/);
  await looksJoined(page).toBe(true);
  await button(page, "The edit before").click();
  await selection(page).toMatch(/KC\s+16,384/);
  await looksJoined(page).toBe(false);
  await page.getByLabel("Moment").press("Home");
  await selection(page).toMatch(/^2\s+16,384/);
  await loaded(page);
  await page.getByLabel("Moment").press("End");
  await selection(page).toMatch(/KC\s+65,536/);
  await page.getByRole("link", { name: "Details" }).click();
  await textOf(page.getByRole("region", { name: "Lineage" })).toContain("Merged 1 into 2");
});

it("shows an image alone, with voxels in their true shape in each plane", async () => {
  const node = await Node.ofNewRepo(server);
  const image = await node.create("uint8blk", "gray", SETTINGS);
  const voxels = Voxels.painted([0, 0, 0], [64, 32, 32], (x, y, z) => x + 2 * y + 4 * z);
  await image.post(`raw/0_1_2/${voxels.box}`, Uint8Array.from(voxels.labels, Number));
  const page = await openConsole(server, `volume?uuid=${node.uuid}&${VIEW}`);
  const gray = (x: number, y: number, z: number) => `${String(voxels.at(x, y, z))},`.repeat(3) + "255";
  await eventually(() => colourAt(page, 16, 32)).toBe(gray(36, 24, 16));
  await page.keyboard.press("2");
  await eventually(() => colourAt(page, 16, 32)).toBe(gray(36, 16, 20));
  await page.keyboard.press("3");
  await eventually(() => colourAt(page, 16, 32)).toBe(gray(32, 24, 18));
  await page.keyboard.press(",");
  await sliceIn(page).press("ArrowDown");
  await eventually(() => colourAt(page, 16, 32)).toBe(gray(31, 27, 18));
  await textOf(page.locator(".slice")).toMatch(/31, 19, 16\s+200 nm/);
});
