import { describe, expect, it } from "vitest";
import type { EditCount, LogPage } from "../../src/client/history.js";
import type { Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";

const server = await TestServer.start();
const HTML = `<img src=x onerror="alert(1)">`;
const BIG = 2n ** 64n - 2n;

async function merge(labelmap: Instance, user: string, ...bodies: (number | bigint)[]): Promise<number> {
  return (await labelmap.post(`merge?u=${encodeURIComponent(user)}`, bodies)).MutationID;
}

/** Each pair is a record of the log. */
function renumberToAndFro(labelmap: Instance, times: number) {
  return labelmap.post("renumber?u=robot", Array.from({ length: times }, () => [100, 8, 8, 100]).flat());
}

describe("the log's pages", () => {
  async function idsIn({ node }: Instance, query: string, onwards = "before"): Promise<number[]> {
    const ids = [];
    for (let more = ""; ;) {
      const { Events, Next } = await node.repo.get<LogPage>(`history?${query}${more}`);
      ids.push(...Events.map(({ MutationID }) => MutationID));
      if (Next === undefined) return ids;
      more = `&${onwards}=${Next}`;
    }
  }

  it("give each record once, in either order, and an instance's only from the version's own line", async () => {
    const root = await withSlabs(server);
    const first = await merge(root, "ada", 1, 2);
    const [child, other] = [await root.child(), await root.child("other")];
    const [aside, second] = [await merge(other, "ada", 1, 4), await merge(child, "ben", 1, 3)];
    await renumberToAndFro(child, 150);
    const last = await child.node.mutationId();

    const all = Array.from({ length: last - 1_000_000_000 }, (_, index) => last - index);
    expect(await idsIn(child, "limit=70")).toEqual(all);
    const own = [...all.filter((id) => id >= second), first, first - 1];
    expect(await idsIn(child, "instance=segmentation&limit=280")).toEqual(own);
    expect(await idsIn(child, "instance=segmentation&limit=70&order=oldest", "since")).toEqual(own.toReversed());
    expect(await idsIn(child, "user=ada&limit=1")).toEqual([aside, first]);
    expect(await idsIn(child, "instance=segmentation&body=1&limit=1")).toEqual([second, first]);
    expect(await child.node.repo.refusal("GET", "history?body=1")).toMatch(/needs \?instance/);

    const { Counts } = await child.node.repo.get<{ Counts: EditCount[] }>(`edit-counts?since=${first}`);
    const total = (user: string) => Counts.reduce((sum, { User, Edits }) => sum + (User === user ? Edits : 0), 0);
    expect(["ada", "ben", "robot"].map(total)).toEqual([1, 1, 300]);
  });
});

it("follows the log, filters it, and undoes a row or says why not", async () => {
  const labelmap = await withSlabs(server);
  await labelmap.post("renumber?u=ada", [BIG, 1]);
  await merge(labelmap, "ada", BIG, 2);
  const page = await openConsole(server, `history?uuid=${labelmap.node.uuid}`);
  const rows = page.locator("tbody tr");
  await textOf(rows.first()).toContain(`Merged 2 into ${BIG}`);
  await merge(labelmap, HTML, 3, BIG);
  await textOf(rows.first()).toContain(HTML);
  await textOf(page.locator("figure li")).toBe(`ada 2 edits\n${HTML} 1 edit`);

  await rows.nth(1).getByRole("button", { name: "Undo" }).click();
  await textOf(page.getByRole("status")).toMatch(/cannot undo/);
  expect(logged.splice(0)).toEqual([expect.stringContaining("409")]);
  const request = page.waitForRequest(/undo/);
  const seen = await labelmap.node.mutationId();
  await rows.first().getByRole("button", { name: "Undo" }).click();
  expect((await request).url()).toContain(`ifmutid=${seen}`);
  await textOf(rows.nth(1)).toContain("undone");
  expect(await labelmap.labels(`supervoxels/${BIG}`)).toEqual([1n, 2n]);
  await screenshot(page, "history");

  await page.getByLabel("User", { exact: true }).fill("ada");
  await eventually(() => rows.count()).toBe(2);
  await page.getByLabel("Body", { exact: true }).fill("2");
  await eventually(() => rows.count()).toBe(1);
  expect(await rows.getByRole("link", { name: "View" }).getAttribute("href")).toContain(
    `at=${seen - 1}&name=segmentation&bodies=${BIG}`,
  );
});

it("turns pages, and compares two versions", async () => {
  const root = await withSlabs(server);
  const child = await root.child();
  await merge(child, "ada", 1, 2);
  await renumberToAndFro(child, 30);
  const last = await child.node.mutationId();
  const page = await openConsole(server, `history?uuid=${child.node.uuid}`);
  const top = page.locator("tbody tr").first();
  await textOf(top).toContain(String(last));
  await page.getByRole("button", { name: "Older" }).click();
  await textOf(top).toContain(String(last - 50));
  await page.getByRole("button", { name: "Newer" }).click();
  await textOf(top).toContain(String(last));

  await page.getByLabel("Changes to").selectOption("");
  await page.getByRole("button", { name: "Older" }).click();
  await textOf(page.locator("tbody")).toContain("Began version");

  await page.getByRole("button", { name: "Compare" }).click();
  await textOf(page.locator(".history-changes")).toMatch(/^Created 0\s+Changed 1\s+1\s+Removed 1\s+2$/);
  await page.getByLabel("From version").selectOption(child.node.uuid);
  await page.getByLabel("From moment").fill(String(last - 60));
  await page.keyboard.press("Enter");
  await textOf(page.getByRole("region", { name: "What changed" })).toContain("No body differs");
});
