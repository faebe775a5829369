// What a newcomer does with an empty server, through the page alone.
import type { Page } from "playwright-core";
import { expect, it } from "vitest";
import { colourOfWords } from "../../src/console/ui/colour.js";
import { TestServer } from "../support/server.js";
import { eventually, openConsole, screenshot, textOf } from "./browser.js";
import { colouredIn } from "./stage.js";

const server = await TestServer.start();
const HTML = `<img src=x onerror="alert(1)">`;
/** Only a hang takes this long. The story draws some twenty pictures in software. */
const TIMEOUT_MS = 600_000;

const sliceIn = (page: Page) => page.getByLabel("Slice", { exact: true });
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const turnTo = (page: Page, name: string) => page.getByRole("banner").getByRole("link", { name }).click();
const selection = (page: Page) => textOf(page.getByRole("list", { name: "Selected bodies" }).locator(".label"));
const colourOf = (body: bigint) => colourOfWords(Number(body & 0xffffffffn), Number(body >> 32n));

/** A place on the rim of a selected body, where it has its full colour. */
function rimOf(page: Page, body: bigint) {
  return sliceIn(page).evaluate((canvas: HTMLCanvasElement, colour) => {
    const { data, width } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
    const has = (pixel: number) => colour.every((value, channel) => data[4 * pixel + channel] === value);
    for (let pixel = 0; pixel < data.length / 4; pixel++)
      if (has(pixel) && has(pixel - 1) && has(pixel - width) && has(pixel - width - 1))
        return { x: pixel % width, y: Math.floor(pixel / width) };
    return undefined;
  }, colourOf(body));
}

/** Those that have a share of the 3D view in their colour, however it is shaded. */
async function meshesAmong(page: Page, bodies: bigint[]) {
  const { spots } = await colouredIn(page);
  const cosine = (a: number[], b: number[]) =>
    a.reduce((sum, value, channel) => sum + value * b[channel], 0) / Math.hypot(...a) / Math.hypot(...b);
  return bodies.filter((body) => {
    const own = colourOf(body);
    return spots.filter(({ colour }) => cosine(colour, own) > 0.98).length > spots.length / 20;
  });
}

async function answer(page: Page, action: string, fields: Record<string, string>) {
  await button(page, action).click();
  const dialog = page.getByRole("dialog");
  for (const [name, value] of Object.entries(fields)) await dialog.getByLabel(name).fill(value);
  await dialog.getByRole("button", { name: action }).click();
  await page.locator("dialog").waitFor({ state: "detached" });
}

it("loads the demo, merges, undoes, commits, branches, looks back and crops", { timeout: TIMEOUT_MS }, async () => {
  const page = await openConsole(server);
  await button(page, "Load the demo").click();
  await page.waitForURL(/#\/volume/);
  const route = page.url().split("#/")[1];
  const pieces = /bodies=([\d,]+)/.exec(route)![1].split(",").map(BigInt);
  const [trunk, branch] = pieces;

  /** In the list, the slice and the 3D view. */
  async function expectShown(tab: Page, bodies: bigint[]) {
    await selection(tab).toBe(bodies.join("\n"));
    for (const piece of pieces) await eventually(async () => !!(await rimOf(tab, piece))).toBe(bodies.includes(piece));
    await eventually(() => meshesAmong(tab, pieces)).toEqual(bodies);
  }

  await expectShown(page, pieces);
  await page.locator("canvas[aria-busy=false]").waitFor();
  const places = [await rimOf(page, trunk), await rimOf(page, branch)];
  await button(page, "Clear").click();
  await expectShown(page, []);
  for (const position of places) await sliceIn(page).click({ position });
  await expectShown(page, pieces);
  const other = await openConsole(server, route);
  await expectShown(other, pieces);

  await button(page, "Merge").click();
  for (const tab of [page, other]) await expectShown(tab, [trunk]);
  await screenshot(page, "first-minute-merged");
  await button(page, "Undo").click();
  for (const tab of [page, other]) await expectShown(tab, pieces);

  await turnTo(page, "Versions");
  await answer(page, "Commit", { Note: HTML });
  await textOf(page.getByRole("complementary")).toContain(HTML);
  await textOf(other.getByRole("complementary")).toContain("This version is committed");
  await other.close();
  await answer(page, "Branch", { Name: "mine" });
  await textOf(page.getByRole("listbox").getByRole("option", { selected: true })).toMatch(/mine\s+open/);
  expect(await page.locator("img[src=x]").count()).toBe(0);

  await turnTo(page, "History");
  const merged = page.getByRole("row").filter({ hasText: `Merged ${branch} into ${trunk}` });
  await textOf(merged).toContain("undone");
  await merged.getByRole("link", { name: "View" }).click();
  await expectShown(page, [trunk]);
  const size = page.getByRole("list", { name: "Selected bodies" }).locator("small");
  const voxels = async () => Number((await size.innerText()).replace(/\D/g, ""));
  const joined = await voxels();
  await page.getByRole("slider", { name: "Moment", disabled: false }).press("ArrowLeft");
  await eventually(voxels).toBeLessThan(joined);
  expect(await voxels()).toBeGreaterThan(0);

  await turnTo(page, "Streamlines");
  const status = page.getByRole("complementary").getByRole("status");
  await textOf(status).toMatch(/^([\d,]+) of \1 streamlines$/);
  const whole = (await colouredIn(page)).spots.length;
  for (let tenth = 0; tenth < 6; tenth++) await page.getByRole("slider", { name: "x from" }).press("PageUp");
  await eventually(async () => (await colouredIn(page)).spots.length).toBeLessThan(0.8 * whole);
  expect((await colouredIn(page)).spots.length).toBeGreaterThan(0);
  await screenshot(page, "first-minute-cropped");
});
