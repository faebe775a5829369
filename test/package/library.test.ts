import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { connect, RefusedError, startServer, type ServerSettings } from "../../src/index.js";
import { configFile } from "../support/command.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { EXAMPLE, runIn } from "./programs.js";

const settingsFor = (path = freshFolder()) => ({
  server: { httpAddress: "127.0.0.1:0", workers: 1, note: undefined },
  store: { main: { path } },
});

async function start(configuration: string | ServerSettings) {
  const server = await startServer(configuration);
  atEnd(server.close);
  return server;
}

it("runs the example of docs/library.md, which ends by itself", async () => {
  const project = freshFolder();
  mkdirSync(join(project, "node_modules"));
  symlinkSync(resolve("."), join(project, "node_modules/labelvault"));
  expect(await runIn(project, "node", "--input-type=module", "-e", EXAMPLE.code)).toBe(EXAMPLE.output);
  expect(existsSync(join(project, "brain/leveldb"))).toBe(true);
});

it("serves the same store from a file and from settings, and closes once however often it is asked", async () => {
  const folder = freshFolder();
  const first = await start(configFile(undefined, folder));
  const root = await connect(first.url).createRepo();
  await Promise.race([first.close(), first.close()]);
  const second = await start(settingsFor(join(folder, "data")));
  expect(await connect(new URL(second.url)).repos()).toMatchObject([{ Root: root }]);
});

it("runs two servers at once, and frees the store of one that is shut down", async () => {
  const settings = settingsFor();
  const [one, other] = await Promise.all([start(settings), start(settingsFor())]);
  const root = await connect(one.url).createRepo();
  await expect(start(settings)).rejects.toMatchObject({ name: "StartupError" });
  await connect(one.url).shutdown();
  await expect.poll(() => start(settings), { timeout: 60_000 }).toHaveProperty("url");
  await expect(connect(new URL(other.url).host).version(root)).rejects.toThrow(RefusedError);
});

it.each([
  [{ server: { wokers: 2 } }, /^settings: .*wokers/],
  [{ server: { workers: "many" } }, /^settings: .*workers/],
  [{ server: { note: () => "" } }, /takes the path of a configuration file, or its tables/],
  [undefined, /takes the path of a configuration file, or its tables/],
  ["absent.toml", /absent.toml: there is no such file/],
])("says why it cannot start from %j", async (configuration, reason) => {
  await expect(start(configuration!)).rejects.toThrow(reason);
});

it("refuses an address that is none", () => {
  expect(() => connect("ftp://lab")).toThrow("the server's address must be like host:8000");
});
