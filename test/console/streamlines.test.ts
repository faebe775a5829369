import type { Page } from "playwright-core";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { TestServer } from "../support/server.js";
import { trkOf, type Tract } from "../support/streamlines.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";
import { colouredIn, spanOf, stageIn, type Spot } from "./stage.js";

const server = await TestServer.start();
/** The camera looks along y from 300 mm away, with a field of 30 degrees. So much of the plane y = 0 is above the middle. */
const HALF_HEIGHT = 300 * Math.tan(Math.PI / 12);
const FACING = "camera=0,-300,0,0,0,0";

const segment = (from: number[], to: number[]): Tract => ({
  points: [from, to].map((point) => [...point, 7]),
  properties: [9],
});
/** A cross of two single segments, and a short one that runs up to the right. */
const CROSS = [segment([-50, 0, 0], [50, 0, 0]), segment([0, 0, -45], [0, 0, 45]), segment([5, 0, 5], [40, 0, 40])];

async function opened(tracts: Tract[], params = "") {
  const instance = await server.create("streamlines");
  await instance.post("streamlines", trkOf(tracts));
  return { instance, page: await openConsole(server, `streamlines?uuid=${instance.node.uuid}&${params}`) };
}

const slider = (page: Page, name: string) => page.getByRole("slider", { name, exact: true });
const status = (page: Page) => textOf(page.getByRole("complementary").getByRole("status"));
const isRed = ({ colour: [red, , blue] }: Spot) => red > 40 + blue && blue < 100;
const isBlue = ({ colour: [red, , blue] }: Spot) => blue > 40 + red && red < 100;
/** Red and blue also mix in the middle, where they cross. */
const isPurple = ({ x, colour: [red, , blue] }: Spot) => Math.abs(red - blue) < 15 && x > 1 / HALF_HEIGHT;

/** The outermost pixels of each colour are those at these millimetres, or their neighbours. */
async function expectEnds(page: Page, expected: [(spot: Spot) => boolean, "x" | "y", number[]][]) {
  const { spots, pixel } = await colouredIn(page);
  for (const [hasColour, axis, ends] of expected)
    spanOf(spots.filter(hasColour), axis).forEach((found, end) =>
      expect(Math.abs(found - ends[end] / HALF_HEIGHT) / pixel, `${axis} at ${ends[end]}`).toBeLessThan(1.5),
    );
}

it("colours by direction, and cuts at the faces of the box, even where it holds no point", async () => {
  const { page } = await opened(CROSS, FACING);
  await expectEnds(page, [
    [isRed, "x", [-50, 50]],
    [isBlue, "y", [-45, 45]],
    [isPurple, "x", [5, 40]],
  ]);
  for (const [name, value] of Object.entries({ "x from": -12.3, "x to": 31.7, "z from": -8.4, "z to": 20.6 }))
    await slider(page, name).fill(String(value));
  await expectEnds(page, [
    [isRed, "x", [-12.3, 31.7]],
    [isBlue, "y", [-8.4, 20.6]],
    [isPurple, "x", [5, 20.6]],
  ]);
  await screenshot(page, "streamlines-cropped");

  await slider(page, "x from").fill("30");
  await status(page).toBe("1 of 3 streamlines");
  await expectEnds(page, [[isRed, "x", [30, 31.7]]]);
  await page.getByRole("button", { name: "Reset" }).click();
  await status(page).toBe("3 of 3 streamlines");

  // This handle lies under the other's track.
  const track = (await slider(page, "x from").boundingBox())!;
  await page.mouse.move(track.x + 8, track.y + track.height / 2);
  await page.mouse.down();
  await page.mouse.move(track.x + 0.7 * track.width, track.y + track.height / 2);
  await status(page).toBe("2 of 3 streamlines");
});

it("filters, fades and turns by keyboard, and keeps all that in the address", async () => {
  const { page } = await opened(CROSS, `${FACING}&x=a,b&density=,&length=0,89.9`);
  await status(page).toBe("1 of 3 streamlines");
  const brightest = async () => Math.max(...(await colouredIn(page)).spots.flatMap(({ colour }) => colour));
  await slider(page, "Length to").press("End");
  await status(page).toBe("3 of 3 streamlines");
  await slider(page, "Length from").fill("95");
  await status(page).toBe("1 of 3 streamlines");
  const opaque = await brightest();
  for (let press = 0; press < 3; press++) await slider(page, "Opacity").press("PageDown");
  expect(await brightest()).toBeLessThan(0.8 * opaque);

  for (const key of ["ArrowLeft", "ArrowUp", "+"]) await stageIn(page).press(key);
  const turned = await colouredIn(page);
  expect(spanOf(turned.spots, "x")[1]).toBeGreaterThan(55 / HALF_HEIGHT);
  await slider(page, "Density").fill("99");
  await eventually(() => page.url()).toContain("density=99");
  await page.reload();
  await status(page).toBe("1 of 3 streamlines");
  await expectEnds(page, [[isRed, "x", spanOf(turned.spots, "x").map((end) => end * HALF_HEIGHT)]]);
  expect(await slider(page, "Opacity").inputValue()).toBe("70");
});

it("holds a sample of a large tractogram, and all that passes a small box", async () => {
  const tracts = upTo(1000).map((x) => ({ points: upTo(500).map((z) => [x, 0, z / 100]) }));
  const { page } = await opened(tracts, "density=10");
  await status(page).toMatch(/^(79|80|81) of 1,000 streamlines$/);
  await textOf(page.locator(".scene")).toContain("This is a sample");
  await page.goto(page.url().replace("density=10", "x=99.5,149.5"));
  await status(page).toBe("50 of 1,000 streamlines");
  await textOf(page.locator(".scene")).not.toContain("This is a sample");
});

it("follows a new import, and says why it shows nothing", async () => {
  const { instance, page } = await opened([]);
  await textOf(page.locator("main")).toContain("has no streamlines in this version");
  await instance.post("streamlines", trkOf(CROSS));
  await status(page).toBe("3 of 3 streamlines");
  await slider(page, "Length to").press("Home");
  await textOf(page.locator(".scene")).toContain("No streamline passes");

  await page.route(/\/api\/node\/.*\/streamlines$/, (route) =>
    route.fulfill({ status: 503, body: "the disk is gone" }),
  );
  await page.reload();
  await textOf(page.getByRole("alert")).toBe("the disk is gone");
  expect(logged.splice(0)).toEqual([expect.stringContaining("503")]);

  await page.unrouteAll();
  await page.addInitScript("HTMLCanvasElement.prototype.getContext = () => null");
  await page.reload();
  await textOf(page.locator(".scene")).toContain("It needs WebGL 2");
});
