import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { parseConfig, readConfig } from "../../src/server/config/config.js";

it("serves config.toml on localhost:8000, from ./data", async () => {
  expect(await readConfig("config.toml", {})).toMatchObject({
    address: { host: "localhost", port: 8000 },
    mainStore: { path: resolve("data/leveldb") },
  });
});

it("gives the container a configuration that fits its port and its volume", () => {
  const { services, configs } = parse(readFileSync("docker-compose.yml", "utf8")) as {
    services: { labelvault: { ports: string[]; volumes: string[] } };
    configs: { labelvault: { content: string } };
  };
  const { address, storeFolders } = parseConfig({ path: "/etc/labelvault.toml", text: configs.labelvault.content }, {});
  expect(services.labelvault.ports).toEqual([`127.0.0.1:8000:${address.port}`]);
  expect(services.labelvault.volumes).toContain(`data:${storeFolders[0]}`);
});
