import { expect, it } from "vitest";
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
  await textOf(card).toMatch(/5 versions.*labelmap\s+\d+ × \d+ × \d+ voxels.*[\d.]+ [KM]iB/s);
  await screenshot(page, "repos");
  await card.getByRole("link", { name: "Versions" }).click();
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
