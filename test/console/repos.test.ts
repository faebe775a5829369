import fc from "fast-check";
import { expect, it } from "vitest";
import type { VersionInfo } from "../../src/client/answers.js";
import { layOut } from "../../src/console/repos/dag-layout.js";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";

const HTML = `<img src=x onerror="alert(1)">`;

it("offers the demo on an empty server, opens it, and then lists it", async () => {
  const page = await openConsole(await TestServer.start());
  await textOf(page.getByRole("main")).toContain("dvid import");
  await screenshot(page, "welcome");
  await page.getByRole("button", { name: "Load the demo" }).click();
  await page.getByRole("progressbar").waitFor();
  await page.waitForURL(/#\/volume\?uuid=\w{32}&name=\w+&bodies=\d+,\d+&pos=\d+,\d+,\d+/);

  await page.getByRole("link", { name: "Repos" }).click();
  const card = page.getByRole("region", { name: "demo (synthetic)" });
  await textOf(card).toMatch(/5 versions.*labelmap\s+\d+ × \d+ × \d+ voxels\s+[\d.]+ [KM]iB/s);
  await textOf(card.getByRole("row", { name: "grayscale" })).toMatch(/ MiB$/);
  await textOf(card.getByRole("row", { name: "neuronjson" })).toMatch(/ KiB$/);
  await screenshot(page, "repos");
  await card.getByRole("link", { name: "Versions" }).click();
  await eventually(() => page.getByRole("listbox").getByRole("option").count()).toBe(5);
  await screenshot(page, "versions-demo");
});

it("searches the repos, and says why it has no sizes and cannot load the demo without the token", async () => {
  const server = await TestServer.start({ config: { adminToken: "sesame" } });
  await server.api.post("api/repos?admintoken=sesame", { alias: "other" });
  const { root } = await server.api.post("api/repos?admintoken=sesame", { alias: HTML, description: HTML });
  await new Node(server, root).create("keyvalue", "files");
  const page = await openConsole(server);
  await textOf(page.getByRole("region", { name: HTML })).toMatch(/files\s+keyvalue.*needs admin privileges/s);
  await page.getByRole("searchbox").fill("OTH");
  await textOf(page.getByRole("heading", { level: 2 })).toBe("other");
  await page.getByRole("button", { name: "Load the demo" }).click();
  await textOf(page.getByRole("status")).toContain("needs admin privileges");
  await eventually(() => logged.length).toBe(3);
  for (const line of logged.splice(0)) expect(line).toContain("400");
});

it("commits, tags, branches and merges by keyboard, and shows a conflict's reason and a note as text", async () => {
  const server = await TestServer.start();
  const files = await server.create("keyvalue");
  const page = await openConsole(server, `versions?uuid=${files.node.uuid}`);
  const [rows, dialog] = [page.getByRole("listbox").getByRole("option"), page.getByRole("dialog")];
  const selected = page.getByRole("listbox").getByRole("option", { selected: true });
  async function act(title: string, fields: Record<string, string> = {}) {
    await page.locator("dialog").waitFor({ state: "detached" });
    await page.getByRole("button", { name: title, exact: true, disabled: false }).waitFor();
    await page.keyboard.press(title[0].toLowerCase());
    for (const [name, value] of Object.entries(fields)) await dialog.getByLabel(name).fill(value);
    await dialog.getByRole("button", { name: title }).press("Enter");
  }

  await act("Commit", { Note: HTML });
  await textOf(selected).toContain(HTML);
  await act("Tag", { Name: "v1.0" });
  await textOf(selected).toContain("v1.0");
  await act("Branch", { Name: "side" });
  await textOf(selected).toMatch(/side\s+open/);
  await page.waitForURL((url) => !url.hash.includes(files.node.uuid));
  const side = new Node(server, page.url().slice(-32));
  await files.in(side).post("key/shared", "theirs");
  await act("Commit");
  await page.locator("dialog").waitFor({ state: "detached" });
  await page.getByRole("listbox").press("End");
  await textOf(selected).toContain(HTML);
  await act("New version", { Note: "ours" });
  await textOf(selected).toMatch(/master\s+open\s+ours/);
  await act("Commit");
  await act("Merge", { Note: "both" });
  await textOf(selected).toMatch(/master\s+open\s+both/);
  expect(await files.in(new Node(server, page.url().slice(-32))).text("key/shared")).toBe("theirs");

  const rival = await files.child("rival");
  await rival.post("key/shared", "mine");
  await rival.node.post("commit");
  await eventually(() => rows.count()).toBe(5);
  await act("Commit");
  await act("Merge");
  await textOf(dialog.getByRole("alert")).toMatch(/conflict.*shared/);
  await screenshot(page, "versions-conflict");
  expect(logged.splice(0)).toEqual([expect.stringContaining("400")]);
  expect(await page.locator("img[src=x]").count()).toBe(0);
});

it("steps through and searches 500 versions", async () => {
  const server = await TestServer.start();
  let tip = await Node.ofNewRepo(server);
  for (let round = 0; round < 100; round++) {
    await tip.post("commit", { note: `Round ${round} of proofreading` });
    const [ours, theirs] = await Promise.all([tip.child(), tip.child(`team-${round}`), tip.child(`trial-${round}`)]);
    tip = await ours.mergeWith(await theirs.child());
  }
  const page = await openConsole(server, `versions?uuid=${tip.uuid}`, { colorScheme: "dark" });
  const list = page.getByRole("listbox");
  await eventually(() => list.locator(".version").count()).toBe(501);
  await screenshot(page, "versions-many");
  await list.press("End");
  await textOf(page.getByRole("complementary")).toContain("Round 0 of");
  await eventually(async () => (await list.locator("[aria-selected=true]").boundingBox())?.y).toBeLessThan(720);
  await page.keyboard.press("/");
  await page.keyboard.type("TRIAL-42");
  await textOf(list.locator(".version .badge")).toBe("trial-42\nopen");
});

it("draws every edge of any DAG, and none through a version", () => {
  const steps = fc.array(fc.record({ picks: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }), branch: fc.nat(3) }), {
    size: "medium",
  });
  const holds = fc.property(steps, (children) => {
    const nodes = [{ picks: [], branch: 0 }, ...children].map(({ picks, branch }, VersionID) => {
      const Parents = [...new Set(picks.map((pick) => pick % VersionID))];
      return { VersionID, Parents, Branch: branch ? String(branch) : "" } as unknown as VersionInfo;
    });
    const { spots, edges } = layOut(nodes.toReversed());
    expect(edges).toHaveLength(nodes.flatMap(({ Parents }) => Parents).length);
    for (const { child, parent, lane } of edges)
      expect(spots.slice(child.row + 1, parent.row).map((spot) => spot.lane)).not.toContain(lane);
  });
  fc.assert(holds, { seed: 1 });
});
