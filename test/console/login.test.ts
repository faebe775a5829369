import { readFileSync } from "node:fs";
import type { Page } from "playwright-core";
import { expect, it } from "vitest";
import { Api, Node } from "../support/api.js";
import { guardedServer } from "../support/guarded.js";
import { Voxels } from "../support/voxels.js";
import { eventually, logged, openConsole, screenshot, textOf } from "./browser.js";

const { server, admin, issue, publish } = await guardedServer();
const root = await Node.ofNewRepo(admin, { alias: "brain" });
const halves = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => (x < 32 ? 1 : 2));
await (await root.create("labelmap", "labels")).post(`raw/0_1_2/${halves.box}`, halves.bytes);
const node = await root.child();

async function logIn(page: Page, token: string): Promise<void> {
  await page.getByLabel("Your token").fill(token);
  await page.getByLabel("Your token").press("Enter");
}

const takeRefusals = () =>
  expect(new Set(logged.splice(0).map((line) => /\b40\d\b/.exec(line)?.[0]))).toEqual(new Set(["401"]));

it("asks for a token, works under its user's name, and asks again once it is revoked", async () => {
  const ada = await issue("ada", "write", { repo: root.uuid });
  const page = await openConsole(server, `volume?uuid=${node.uuid}&name=labels&bodies=1,2`);
  await logIn(page, "wrong");
  await textOf(page.getByRole("alert")).toMatch(/not one of this server's/);
  await screenshot(page, "login");
  takeRefusals();
  await logIn(page, ada.token);
  await textOf(page.getByRole("banner")).toMatch(/brain.*ada/s);

  await page.getByRole("button", { name: /^Merge/ }).click();
  await eventually(() => node.repo.get("history?limit=1")).toMatchObject({ Events: [{ User: "ada", App: "console" }] });
  const link = page.getByRole("link", { name: /Neuroglancer/ });
  const state = decodeURIComponent((await link.getAttribute("href"))!);
  expect(state).not.toContain(ada.token);
  await new Api(server, /\/link\/[^"]+/.exec(state)![0]).get("info");
  await screenshot(page, "logged-in");

  await page.goto(`${server.url}/#/bodies?uuid=${node.uuid}&name=labels&body=1`);
  await page.reload();
  const saving = page.waitForEvent("download");
  await page.getByRole("region", { name: "Downloads" }).getByRole("link", { name: "supervoxels" }).click();
  expect(JSON.parse(readFileSync(await (await saving).path(), "utf8"))).toMatchObject({ supervoxels: [1, 2] });

  await node.post("commit");
  await textOf(page.locator("header .badge")).toBe("committed");
  await admin.api.post("api/auth/revoke", { id: ada.id });
  await node.child();
  await textOf(page.getByRole("form", { name: "Log in" })).toMatch(/expired or been revoked/);
  // Other requests may still be on their way to a refusal.
  await page.close();
  takeRefusals();
});

it("shows a visitor the public versions, and the rest between a login and a logout", async () => {
  await publish(root.uuid);
  const page = await openConsole(server, `volume?uuid=${root.uuid}&name=labels&bodies=1`);
  const versions = () => page.getByRole("banner").getByLabel("Version").locator("option").count();
  await eventually(versions).toBe(1);
  await page.locator("a[href*='precomputed']").waitFor();
  await screenshot(page, "visitor");
  await page.getByRole("button", { name: "Log in" }).click();
  await logIn(page, (await issue("bo", "read")).token);
  await eventually(versions).toBeGreaterThan(1);
  await page.getByRole("button", { name: "Log out" }).click();
  await eventually(versions).toBe(1);
  expect(await page.evaluate("JSON.stringify(localStorage)")).not.toContain("eyJ");
});
