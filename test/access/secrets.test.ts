import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { ActivityFeed } from "../../src/events/kafka/activity.js";
import { withoutPasswords } from "../../src/http/passwords.js";
import { Api, Node } from "../support/api.js";
import { CONFIG, configFile, launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { bearing, guardedServer, SECRET, tokenOf } from "../support/guarded.js";
import { freePorts } from "../support/ports.js";

const [ADMIN_TOKEN, PASSCODE] = ["the-admin-token", "the-passcode"];

/** Sends each secret in every place where it belongs, and in some where it does not. Gives them, and what was answered. */
async function useSecrets(server: { url: string }) {
  const admin = bearing(server, await tokenOf("root", "admin"));
  const node = await Node.ofNewRepo(admin, { passcode: PASSCODE });
  const values = await node.create("keyvalue", "values");
  const { Token } = await admin.api.post<{ Token: string }>("api/auth/tokens", { user: "ada", role: "write" });
  const { Path } = await admin.api.post<{ Path: string }>("api/auth/links", { path: `/precomputed/${node.uuid}` });
  const [ada, anyone, link] = [bearing(server, Token).api, new Api(server), Path.split("/")[2]];
  const answers = [
    await ada.send("POST", `${values.path.slice(1)}/key/k?u=eve&admintoken=${ADMIN_TOKEN}`, "value"),
    await node.repo.send("POST", `rename?passcode=${PASSCODE}`, { from: "values", to: "notes" }),
    await anyone.send("GET", `${Path.slice(1)}/notes/info`),
    await anyone.send("OPTIONS", `${Path.slice(1)}/notes/info`),
    await anyone.send("GET", `${Path.slice(1)}/%zz`),
    await anyone.send("GET", `prefix${Path}/notes/info`),
    await anyone.send("GET", `link/${Token}/api/help`),
    await anyone.send("GET", `api/help?u=eve&access_token=${Token}&jwt=${Token}`),
    await ada.send("GET", `sisf/brain+token=${PASSCODE}/no/such/route/at/all/here`),
    await admin.api.send("POST", "api/auth/revoke", { token: Token }),
    await admin.api.send("POST", "api/auth/revoke", { id: Token }),
    await admin.api.send("POST", "api/auth/revoke", { token: `${Token}x` }),
    await ada.send("GET", "api/help"),
  ];
  for (const path of ["api/server/config", "api/server/info", "api/server/stats", "api/auth/tokens", "metrics"])
    answers.push(await admin.api.ok("GET", path));
  answers.push(await node.repo.ok("GET", "events?since=0&follow=false"));
  const parts = [admin.token!, Token, link].flatMap((token) => token.split(".").slice(1));
  const secrets = [SECRET, ADMIN_TOKEN, PASSCODE, ...parts.map((part) => part.slice(0, 24))];
  const expectNoneIn = (text: string) => expect(secrets.filter((secret) => text.includes(secret))).toEqual([]);
  expectNoneIn(JSON.stringify(answers.map(({ text, headers }) => [text, headers])));
  return expectNoneIn;
}

it("shows no secret in an answer, or in a log of every request", async () => {
  const folder = freshFolder();
  writeFileSync(join(folder, "secret"), SECRET);
  const config = configFile(`${CONFIG}[auth]\nsecretFile = "secret"\n# DVID_ADMIN_TOKEN=${ADMIN_TOKEN}\n`, folder);
  const { child, output, ended } = launch(["serve", config, "--verbose", "--json"], {
    env: { DVID_ADMIN_TOKEN: ADMIN_TOKEN },
  });
  const server = await vi.waitFor(() => JSON.parse(output.stdout) as { url: string }, { timeout: 120_000 });
  const expectNoneIn = await useSecrets(server);
  child.kill();
  const { stderr } = await ended;
  expect(stderr).toMatch(/GET \/precomputed\/\w+\/notes\/info/);
  expectNoneIn(stderr);
});

it("puts none in the messages for the activity topic, which name the token's user", async () => {
  const [[port], added] = [await freePorts(1), vi.spyOn(ActivityFeed.prototype, "add").mockReturnValue()];
  const kafka = { servers: [`127.0.0.1:${port}`], topicPrefix: "", topicSuffixes: new Map(), bufferSize: 100 };
  const { server } = await guardedServer({ adminToken: ADMIN_TOKEN, kafka: kafka as never });
  const expectNoneIn = await useSecrets(server);
  const messages = added.mock.calls.map(([message]) => message);
  expect(new Set(messages.map(({ user }) => user))).toEqual(new Set(["root", "ada", ""]));
  expectNoneIn(JSON.stringify(messages));
});

it("hides what looks like a secret in the configuration file", () => {
  const lines = [
    '# secret = "hunter2"',
    "# export PGPASSWORD=hunter2",
    'startWebhook = "https://a:hunter2@b.example/?token=hunter2"',
  ];
  expect(withoutPasswords(lines.join("\n"))).not.toContain("hunter2");
  expect(withoutPasswords('secretFile = "secret"')).toBe('secretFile = "secret"');
});
