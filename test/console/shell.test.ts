import { expect, it } from "vitest";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { logged, openConsole, textOf } from "./browser.js";

const server = await TestServer.start();
const HTML = `<img src=x onerror="alert(1)">`;

it("shows names as text, and follows a commit that is made elsewhere", async () => {
  const node = await Node.ofNewRepo(server, { alias: HTML });
  const page = await openConsole(server, `versions?uuid=${node.uuid.slice(0, 8)}`);
  await textOf(page.getByRole("banner")).toContain(HTML);
  await textOf(page.locator("header .badge")).toBe("open");
  await node.post("commit", { note: HTML });
  await textOf(page.locator("header .badge")).toBe("committed");
  expect(await page.locator("img[src=x]").count()).toBe(0);
});

it("shows the server's reason for a version that is not there", async () => {
  const page = await openConsole(server, "volume?uuid=dead");
  await textOf(page.getByRole("alert")).toMatch(/dead/);
  expect(logged.splice(0)).toEqual([expect.stringContaining("400")]);
});

it("serves only its own files, under a strict policy", async () => {
  expect((await fetch(server.url)).headers.get("Content-Security-Policy")).toMatch(/^default-src 'none'(?!.*unsafe)/);
  for (const file of ["..%2F..%2Fdvid.js", "absent.js", ".js"])
    expect((await fetch(`${server.url}/console/${file}`)).status).toBe(404);
});
