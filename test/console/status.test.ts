import { it } from "vitest";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { eventually, openConsole, screenshot, textOf } from "./browser.js";

const HTML = `<img src=x onerror="alert(1)">`;
const server = await TestServer.start({ config: { note: HTML } });

it("shows the version, stores, memory and routes, and keeps them current", async () => {
  const labelmap = await withSlabs(server);
  const page = await openConsole(server, "server");
  const card = (name: string) => page.getByRole("region", { name });
  const info = await server.api.get<Record<string, string>>("api/server/info");
  for (const text of [info["Labelvault Version"], HTML]) await textOf(card("labelvault")).toContain(text);
  await textOf(card("Stores")).toMatch(/leveldb/i);
  await textOf(card("Memory")).toMatch(/Process\s+[\d.]+ [MG]iB of/);
  await textOf(card("Kafka")).toContain("Not configured");
  await screenshot(page, "server");

  for (let count = 0; count < 77; count++) await labelmap.get("size/1");
  await page.getByRole("button", { name: "Requests" }).click();
  await textOf(page.locator("tbody tr").first()).toMatch(/GET …\/size\/\{label\} labelmap.*\s77\s+0\s+0$/s);
});

it("shows Kafka's lag and problem", async () => {
  const page = await openConsole(server, "api", { colorScheme: "dark" });
  const outage = { "Kafka Servers": "a:1", "Kafka Lag": "1200", "Kafka Activity Dropped": "0", "Kafka Problem": HTML };
  const json = { ...(await server.api.get("api/server/info")), ...outage };
  await page.route(`${server.url}/api/server/info`, (route) => route.fulfill({ json }));
  await page.getByRole("banner").getByRole("link", { name: "Server" }).click();
  for (const text of ["1,200 mutations", HTML])
    await textOf(page.getByRole("region", { name: "Kafka" })).toContain(text);
  await screenshot(page, "server-dark");
});

it("lists every operation, searches them, and gives each an address", async () => {
  const { paths } = await server.api.get<{ paths: Record<string, object> }>("api/openapi.json");
  const page = await openConsole(server, "api");
  const entries = page.locator("article");
  await eventually(() => entries.count()).toBe(Object.values(paths).flatMap(Object.keys).length);
  await screenshot(page, "api");
  await page.getByRole("searchbox").fill("post CLEAVE");
  await textOf(entries.first()).toMatch(/^POST\s+\S+\/cleave\//);
  const href = await entries.first().getByRole("link").getAttribute("href");

  const shared = await openConsole(server, String(href).slice("#/".length), { colorScheme: "dark" });
  await textOf(shared.locator("article.open")).toMatch(/cleave.*\?ifmutid.*Body/s);
  await screenshot(shared, "api-operation");
  await shared.getByRole("searchbox").fill("nothing-has-this");
  await textOf(shared.getByRole("main")).toContain("No operation matches");
});
