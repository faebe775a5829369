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

interface Service {
  profiles?: string[];
  ports?: string[];
  volumes?: string[];
  environment: Record<string, string>;
  configs: { source: string }[];
}

const { services, configs } = parse(readFileSync("docker-compose.yml", "utf8"), { merge: true }) as {
  services: Record<string, Service>;
  configs: Record<string, { content: string }>;
};
const fileOf = (service: string) => configs[services[service].configs[0].source].content;
const configOf = (service: string) => parseConfig({ path: "/etc/labelvault.toml", text: fileOf(service) }, {});

it("gives the container a configuration that fits its port and its volume", () => {
  const { address, storeFolders } = configOf("labelvault");
  expect(services.labelvault.ports).toEqual([`127.0.0.1:8000:${address.port}`]);
  expect(services.labelvault.volumes).toContain(`data:${storeFolders[0]}`);
});

it.each(["server1", "server2"])("gives the cluster's %s its stores, their keys, and a place in the proxy", (server) => {
  const { address, mainStore, packStore, warnings } = configOf(server);
  const { POSTGRES_USER: user, POSTGRES_PASSWORD } = services.postgres.environment;
  const { PGPASSWORD, AWS_ACCESS_KEY_ID: accessKey, AWS_SECRET_ACCESS_KEY: secretKey } = services[server].environment;
  expect(warnings).toEqual([expect.stringMatching(/^NO ACCESS CONTROL/)]);
  expect(mainStore).toMatchObject({ engine: "postgres", url: `postgres://${user}@postgres:5432/${user}` });
  expect(PGPASSWORD).toBe(POSTGRES_PASSWORD);
  expect(packStore).toEqual({ engine: "s3", url: "http://s3:8333/packs" });
  expect(JSON.parse(fileOf("s3"))).toMatchObject({ identities: [{ credentials: [{ accessKey, secretKey }] }] });
  expect(fileOf("proxy")).toContain(`server ${server} ${server}:${address.port}\n`);
});

it("publishes ports on loopback alone, each once, and starts the cluster only when asked", () => {
  const ports = Object.values(services).flatMap(({ ports = [] }) => ports.map((port) => port.split(":")));
  expect(new Set(ports.map(([host]) => host))).toEqual(new Set(["127.0.0.1"]));
  expect(new Set(ports.map(([, port]) => port)).size).toBe(ports.length);
  expect(Object.keys(services).filter((name) => !services[name].profiles)).toEqual(["labelvault", "kafka"]);
});
