import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { TestServer } from "../support/server.js";
import { FORK } from "../support/skeletons.js";
import { emptyLabelmap, put, withSlabs } from "../support/slabs.js";
import { following, site, withSynapses } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { eventually, openConsole, screenshot, textOf } from "./browser.js";

const server = await TestServer.start();
const HTML = `<img src=x onerror="alert(1)">`;
const BIG = 2n ** 64n - 2n;

it("lists, sorts and searches bodies, and gives one's lineage and files", async () => {
  const labelmap = await withSlabs(server);
  const { points } = await withSynapses(labelmap);
  await points.post("elements", [site(1), site(9)]);
  await labelmap.post("merge?u=ada", [1, 2, 3]);
  await labelmap.post("renumber?u=ada", [BIG, 1]);
  const { CleavedLabel } = await labelmap.post("cleave/" + BIG, [3]);
  const names = await labelmap.node.create("neuronjson", "segmentation_annotations");
  await names.post(`key/${BIG}?u=ada`, { bodyid: BIG, type: HTML, status: "Roughly traced" });
  await names.post("key/5?u=ada", { bodyid: 5, type: "KC", status: "Orphan" });
  await (await following(labelmap, "skeletons", "trees")).post(`skeleton/${BIG}`, FORK);

  const page = await openConsole(server, `bodies?uuid=${labelmap.node.uuid}`);
  const [rows, panel] = [page.locator("tbody tr"), page.getByRole("complementary")];
  for (const text of [String(BIG), "4,096", HTML, "Roughly traced"]) await textOf(rows.first()).toContain(text);
  await textOf(page.locator(".bodies-pages")).toBe("7 bodies.");
  await page.getByRole("button", { name: "body", exact: true }).click();
  await textOf(rows.first().getByRole("link")).toBe("4");
  await page.keyboard.press("/");
  await page.keyboard.type("roughly IMG");
  await eventually(() => rows.count()).toBe(1);

  await rows.getByRole("link").click();
  await textOf(panel.getByRole("listitem")).toMatch(
    new RegExp(`Merged 2, 3 into 1.*Renumbered 1 as ${BIG}.*Cleaved ${CleavedLabel} .*Now in`, "s"),
  );
  await panel.getByRole("link", { name: "trees" }).waitFor();
  await screenshot(page, "bodies");
  const files = await page
    .locator("a[download]")
    .evaluateAll((links) => links.map((link) => link.getAttribute("href")));
  expect(files).toHaveLength(8);
  for (const file of files) expect((await fetch(String(file))).status, String(file)).toBe(200);
  const download = page.waitForEvent("download");
  await panel.getByRole("link", { name: "trees" }).click();
  expect(readFileSync(await (await download).path(), "utf8")).toBe(FORK);

  await panel.getByRole("link", { name: "2", exact: true }).click();
  await textOf(panel).toMatch(new RegExp(`no longer exists.*Now in\\s+${BIG}`, "s"));
});

it("says when it lists only the largest, pages through them, and opens any id", async () => {
  const labelmap = await emptyLabelmap(server, { LargestSegments: "150" });
  await put(
    labelmap,
    Voxels.painted([0, 0, 0], [16, 16, 16], (x, y) => 1 + x + 16 * y),
  );
  const page = await openConsole(server, `bodies?uuid=${labelmap.node.uuid}`);
  await textOf(page.locator(".bodies-pages")).toContain("1 to 100 of 150 bodies. Only the largest and the annotated");
  await page.getByRole("button", { name: "Next" }).click();
  await eventually(() => page.locator("tbody tr").count()).toBe(50);

  for (const [id, text] of [
    ["256", /voxels\s+16\b/],
    ["257", /no such body/],
  ] as const) {
    await page.getByRole("searchbox").fill(id);
    await page.getByRole("button", { name: `Open ${id}` }).click();
    await textOf(page.getByRole("complementary")).toMatch(text);
  }
});
