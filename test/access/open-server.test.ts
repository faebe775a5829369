// What guards a server that has no [auth], and the settings of one that has.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parseConfig } from "../../src/server/config/config.js";
import { sisfServer } from "../sisf/archives.js";
import { freshFolder } from "../support/folders.js";
import { SECRET } from "../support/guarded.js";
import { TestServer } from "../support/server.js";

const folder = freshFolder();
const parse = (text: string, env = {}) => parseConfig({ path: join(folder, "config.toml"), text }, env);

describe("the configuration", () => {
  it("listens on loopback unless it is told otherwise, and then says what that means", () => {
    expect(parseConfig(undefined, {})).toMatchObject({ address: { host: "localhost" }, warnings: [], auth: undefined });
    for (const address of [":8000", "0.0.0.0:8000", "[::]:8000", "brains.example:8000"]) {
      const listening = `[server]\nhttpAddress = "${address}"\n`;
      expect(parse(listening).warnings).toEqual([expect.stringMatching(/ANYONE WHO REACHES IT CAN READ AND CHANGE/)]);
      expect(parse(`${listening}[auth]`).warnings).toEqual([expect.stringMatching(/in the clear/)]);
    }
  });

  it("takes the secret from the environment, or from a file as an editor saves it", () => {
    writeFileSync(join(folder, "secret"), `\ufeff${SECRET}\r\n`);
    expect(parse("[auth]", { DVID_JWT_SECRET_KEY: SECRET }).auth?.readSecret()).toBe(SECRET);
    expect(parse('[auth]\nsecretFile = "secret"', { DVID_JWT_SECRET_KEY: "other" }).auth?.readSecret()).toBe(SECRET);
  });

  it("starts no open server where DVID's file lists public versions, unless that enforces nothing", async () => {
    const file = `[auth]\npublic_versions = ["${"a".repeat(32)}"]\n`;
    await expect(TestServer.start({ config: { auth: parse(file).auth } })).rejects.toThrow(/tokens need a secret/);
    expect(parse(`${file}enforce = "none"`)).toMatchObject({ auth: undefined, warnings: [expect.anything()] });
  });

  const provider = '[auth.openid]\nissuer = "https://id.example"\n';
  it.each([
    ["[auth]", /fewer than 32 characters/],
    ['[auth]\nsecretFile = "absent"', /cannot read the file of the secret \(ENOENT\)/],
    ['[auth]\nsecret = "hunter2"', /did you mean "secretFile"/],
    ['[auth]\nenforce = "token"', /cannot enforce it/],
    ['[auth]\nenforce = "none"\nenforce_internal = "dsg"', /cannot enforce it/],
    ['[auth]\ndsg_address = "https://dsg.example"', /asks for authentication/],
    ['[auth]\nenforce = "none"\nsecretFile = "secret"', /remove one/],
    ['[auth]\npublic_versions = ["3f8c"]', /whole UUIDs/],
    [provider, /"audience" under \[auth.openid\] is missing/],
    [`${provider}audience = "a"`, /nobody has a role/],
    [provider.replace("https", "http"), /begins with https/],
    ['[server]\ntlsCertFile = "secret"', /needs both files/],
    ['[server]\ntlsCertFile = "secret"\ntlsKeyFile = "secret"', /must be a pair/],
    ['[server]\nallowedHosts = ["https://a.example"]', /expected names/],
  ])("is refused with %j", (text, reason) => {
    const start = () => parse(text, { DVID_JWT_SECRET_KEY: "hunter2" }).auth?.readSecret();
    expect(start).toThrow(reason);
    expect(start).not.toThrow(/hunter2/);
  });
});

it("answers on loopback only to local names and to those that are configured", async () => {
  const { allowedHosts } = parse('[server]\nhost = "brains.example:8000"\nallowedHosts = ["Proxy.example"]');
  const { api } = await TestServer.start({ config: { allowedHosts } });
  const statusAs = async (Host: string) => (await api.send("GET", "api/repos/info", undefined, { Host })).status;
  for (const host of [
    "localhost",
    "LocalHost:1",
    "a.localhost",
    "127.0.0.1:2",
    "[::1]:3",
    "brains.example",
    "proxy.example:443",
  ])
    expect(await statusAs(host), host).toBe(200);
  for (const host of ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example", "a.proxy.example"])
    expect(await statusAs(host), host).toBe(403);
});

describe("a page of another origin", async () => {
  const { server, sisf, add } = await sisfServer();
  const { name } = await add();
  const values = await server.create("keyvalue");
  const BROWSER = { "User-Agent": "Mozilla/5.0" };
  const write = async (headers: object) => (await values.send("POST", "key/k", "x", { ...BROWSER, ...headers })).status;
  const erase = async (headers: object) =>
    (await sisf.send("GET", `${name}/skeleton_api/delete/1`, undefined, { ...BROWSER, ...headers })).status;

  it("may read, also by a POST that changes nothing", async () => {
    const Origin = "https://viewer.example";
    const region = await server.create("roi");
    for (const answer of [
      await values.send("GET", "keys", undefined, { Origin }),
      await region.send("POST", "ptquery", [[0, 0, 0]], { Origin }),
    ])
      expect([answer.status, answer.headers["access-control-allow-origin"]]).toEqual([200, "*"]);
  });

  it("cannot write by a form or an image, nor administer", async () => {
    const other = server.url.replace(/\d+$/, "1");
    for (const headers of [
      { Origin: "https://evil.example", "Content-Type": "text/plain" },
      { Origin: "null" },
      { Origin: other },
      { Referer: `${other}/page` },
      { "Sec-Fetch-Site": "cross-site" },
      { "Sec-Fetch-Site": "same-site", Origin: server.url.replace("http", "https") },
    ])
      expect([await write(headers), await erase(headers)], JSON.stringify(headers)).toEqual([403, 403]);
    expect(await erase({})).toBe(403);
    expect((await server.api.send("GET", "api/server/config", undefined, { Origin: other })).status).toBe(403);
    expect(await values.get("keys")).toEqual([]);
  });

  it("is told from the server's own page and from a program, and may write once it is listed", async () => {
    const behindProxy = { Origin: "https://brains.example", "Sec-Fetch-Site": "same-origin" };
    for (const headers of [{ Origin: server.url }, behindProxy, { "User-Agent": "curl" }])
      expect([await write(headers), await erase(headers)]).toEqual([200, 200]);
    Object.assign(server.config, { corsDomains: ["lab.example"] });
    await server.restart();
    const origins = ["https://tools.lab.example", "https://otherlab.example"];
    const fromEach = origins.map((Origin) => write({ Origin, "Sec-Fetch-Site": "cross-site" }));
    expect(await Promise.all(fromEach)).toEqual([200, 403]);
  });
});
