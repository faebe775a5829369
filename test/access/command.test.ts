import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Client } from "../../src/client/client.js";
import { nodeTransport } from "../../src/client/node-transport.js";
import { parseConfig } from "../../src/server/config/config.js";
import { commandFor } from "../cli/harness.js";
import { Api, Node } from "../support/api.js";
import { launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { guardedServer, SECRET } from "../support/guarded.js";
import { TestServer } from "../support/server.js";
import { specFile } from "../support/shards.js";
import { newPath, outline, readScale } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";
import { webServer } from "../support/web.js";

const { server, admin, issue } = await guardedServer();
const node = await Node.ofNewRepo(admin, { alias: "brain" });
const halves = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => (x < 16 ? 1 : 2));
await (await node.create("labelmap", "labels")).post(`raw/0_1_2/${halves.box}`, halves.bytes);
const asAdmin = commandFor(server, { DVID_TOKEN: admin.token });

it("signs the first token with the secret, logs in with it, and makes, lists and revokes others", async () => {
  const HOME = freshFolder();
  const { ok, failure } = commandFor(server, { HOME });
  expect(await failure("repos list")).toMatch(/needs a token; use "dvid login"/);
  writeFileSync(join(HOME, "secret"), `${SECRET}\n`);
  const first = await ok(`token create first --role admin --secret-file ${join(HOME, "secret")}`);
  expect(await failure("login", { input: `${first}x` })).toMatch(/not one of this server's/);
  expect(await ok("login", { input: `${first}\r\n` })).toMatch(/^Logged in to .* as first, with the role admin/);
  expect(statSync(join(HOME, ".config/labelvault/logins.json")).mode & 0o777).toBe(0o600);

  const DVID_TOKEN = await ok(`token create ada --role read --repo ${node.uuid.slice(0, 6)} --expires 2h`);
  expect(await ok("token list")).toMatch(new RegExp(`ada +read +${node.uuid} .* first +valid`));
  expect(await ok("repos list", { env: { DVID_TOKEN } })).toContain("brain");
  expect(await failure("repos new a b", { env: { DVID_TOKEN } })).toMatch(/needs the role admin/);
  await ok("token revoke -", { input: DVID_TOKEN });
  expect(await failure("repos list", { env: { DVID_TOKEN } })).toMatch(/revoked/);
  expect(await ok("token list")).toMatch(/ada .* revoked/);

  expect(await ok("logout")).toMatch(/^Logged out/);
  expect(readFileSync(join(HOME, ".config/labelvault/logins.json"), "utf8")).not.toContain(first);
  await failure("repos list");
  const second = await ok("token create second --role admin --expires never", { env: { DVID_JWT_SECRET_KEY: SECRET } });
  await ok("token revoke --user first", { env: { DVID_TOKEN: second } });
  expect(await failure("repos list", { env: { DVID_TOKEN: first } })).toMatch(/revoked/);
});

it("sends a token to its own server alone", async () => {
  const [sent, HOME] = [[] as (string | undefined)[], freshFolder()];
  const elsewhere = await webServer(
    ({ headers }, response) => (sent.push(headers.authorization), response.writeHead(404).end()),
  );
  await asAdmin.ok("login", { input: admin.token, env: { HOME } });
  for (const line of [
    `repos list --server ${elsewhere}`,
    `repo import ${elsewhere} 3f8c`,
    `import ${elsewhere}/volume`,
  ]) {
    const { length } = sent;
    await asAdmin.failure(line, { env: { HOME } });
    expect(sent.length, line).toBeGreaterThan(length);
  }
  expect(sent.filter(Boolean)).toEqual([]);
});

it("gives its token to the threads of an export, and leaves it out of the files", async () => {
  const [{ token }, volume, shards] = [await issue("reader", "read"), newPath(), freshFolder()];
  const { ok } = commandFor(server, { DVID_TOKEN: token });
  await ok(`export ${node.uuid} labels ${volume} --threads 1`);
  await ok(
    `node ${node.uuid} labels export-shards ${specFile(1, [64, 64, 64], { chunk_sizes: [[64, 64, 64]] })} ${shards} --threads 1`,
  );
  expect(outline(await readScale(volume))).toEqual(outline(halves));
  const files = [volume, shards].flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }));
  for (const { parentPath, name } of files.filter((entry) => entry.isFile()))
    expect(readFileSync(join(parentPath, name)).includes(token), name).toBe(false);
});

it("prints links that need no login", async () => {
  const { state } = JSON.parse(await asAdmin.ok(`link ${node.uuid} --expires 2h --json`)) as {
    state: { layers: { source: string }[] };
  };
  const sources = [
    state.layers[0].source.replace("precomputed://", ""),
    await asAdmin.ok(`token link /precomputed/${node.uuid}/labels`),
  ];
  for (const source of sources) {
    expect(source).not.toContain(admin.token);
    expect(await new Api(server, new URL(source).pathname).get("info")).toMatchObject({ type: "segmentation" });
  }
});

describe("HTTPS", async () => {
  const folder = freshFolder();
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem";
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: folder,
    stdio: "pipe",
  });
  const text = '[server]\ntlsCertFile = "cert.pem"\ntlsKeyFile = "key.pem"';
  const { tls } = parseConfig({ path: join(folder, "config.toml"), text }, {});
  const secure = await TestServer.start({ config: { tls, auth: server.config.auth } });

  it("serves the client, and the command once that trusts the certificate", async () => {
    expect(secure.url).toMatch(/^https:/);
    const client = new Client(nodeTransport(new URL(secure.url), { ca: tls?.cert }), { token: admin.token });
    await client.createRepo({ alias: "secured" });
    const env = { DVID_SERVER: secure.url, DVID_TOKEN: admin.token };
    expect(await commandFor(secure, env).failure("repos list")).toMatch(/NODE_EXTRA_CA_CERTS/);
    const trusting = launch(["repos", "list"], { env: { ...env, NODE_EXTRA_CA_CERTS: join(folder, "cert.pem") } });
    expect((await trusting.ended).stdout).toContain("secured");
  });
});
