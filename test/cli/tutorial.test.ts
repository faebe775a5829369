// The commands of docs/tutorial.md, as they are written, in a copy of the checkout whose server takes a free port.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { Api } from "../support/api.js";
import { configFile } from "../support/command.js";
import { atEnd, freshFolder } from "../support/folders.js";

const END_OF_STEP = "--- end of step ---\n";
const checkout = freshFolder();

/** Each block of commands, with the block of output that follows it, if one does. */
function stepsOf(page: string) {
  const blocks = page.matchAll(/^```sh\n([^`]*)```\n(?:\n```text\n([^`]*)```\n)?/gm);
  return [...blocks].map(([, commands, output]) => ({ commands, output }));
}

/** An ellipsis stands for any text. */
function patternOf(output: string) {
  const parts = output.split("…").map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`, "s");
}

/** A shell that stops at its first failure. */
function terminal(script: string, env: NodeJS.ProcessEnv) {
  const child = spawn("bash", ["-eu", "-o", "pipefail", "-O", "expand_aliases", "-c", script], {
    cwd: checkout,
    env: { PATH: process.env.PATH, HOME: freshFolder(), TMPDIR: freshFolder(), ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += String(chunk)));
  child.stderr.on("data", (chunk) => (output.stderr += String(chunk)));
  const ended = once(child, "close").then(([code]) => code as number | null);
  atEnd(() => (child.exitCode === null && process.kill(-child.pid!, "SIGKILL"), ended));
  return { output, ended };
}

it("goes from npm start to an export, and prints what the page shows", async () => {
  const page = readFileSync("docs/tutorial.md", "utf8");
  const [start, ...steps] = stepsOf(page);
  expect([start, ...steps].flatMap(({ commands, output }) => (output ? [commands, output] : [commands]))).toHaveLength(
    page.match(/^```/gm)!.length / 2,
  );

  copyFileSync("package.json", join(checkout, "package.json"));
  symlinkSync(resolve("dist"), join(checkout, "dist"));
  configFile(readFileSync("config.toml", "utf8").replace('"localhost:8000"', '"localhost:0"'), checkout);
  // `npm test` has done the work of `prestart`, and other tests are using what it built.
  const server = terminal(start.commands, { npm_config_ignore_scripts: "true", npm_config_update_notifier: "false" });
  await expect.poll(() => server.output.stderr, { timeout: 60_000 }).toContain("in a browser");
  const [, url] = /console, open (\S+)\/ in a browser/.exec(server.output.stderr)!;
  expect(await new Api({ url }).text("")).toMatch(/^<!doctype html>/i);

  const script = steps.map(({ commands }) => `${commands}printf %s '${END_OF_STEP}'\n`).join("");
  const { output, ended } = terminal(script, { DVID_SERVER: url });
  expect(await ended, output.stderr).toBe(0);
  const printed = output.stdout.split(END_OF_STEP);
  for (const [index, step] of steps.entries())
    if (step.output) expect(printed[index], step.commands).toMatch(patternOf(step.output));
  expect(await server.ended).toBe(0);
});
