// The package, installed from a repository that holds this checkout's files as they are now.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, it } from "vitest";
import { configFile } from "../../support/command.js";
import { atEnd, freshFolder } from "../../support/folders.js";
import { EXAMPLE, runIn, USER_ENV } from "../programs.js";

const repository = freshFolder();
const GIT_URL = `git+${pathToFileURL(repository).href}`;

beforeAll(async () => {
  const listed = await runIn(".", "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of listed.split("\0").filter(existsSync)) cpSync(file, join(repository, file));
  await runIn(repository, "git", "init");
  await runIn(repository, "git", "add", ".");
  await runIn(repository, "git", "-c", "user.name=test", "-c", "user.email=", "commit", "--no-gpg-sign", "-m", "All");
});

async function projectWith(...specs: string[]) {
  const project = freshFolder();
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await runIn(project, "npm", "install", "--prefer-offline", ...specs);
  return project;
}

/** Serves, and uses the console, both kinds of worker thread and the kernels. */
async function tryCommand(dvid: string) {
  const cwd = freshFolder();
  const server = spawn(dvid, ["serve", configFile(), "--json"], { cwd, env: USER_ENV, stdio: ["ignore", "pipe", 2] });
  const ended = once(server, "close");
  atEnd(() => (server.kill("SIGKILL"), ended));
  const [line] = (await Promise.race([once(createInterface(server.stdout!), "line"), ended])) as [string];
  const { url } = JSON.parse(line) as { url: string };
  const command = (...words: string[]) => runIn(cwd, dvid, ...words, "--server", url);

  const page = await (await fetch(url)).text();
  const [, script] = /<script [^>]*src="([^"]+)"/.exec(page)!;
  expect((await fetch(new URL(script, url))).headers.get("content-type")).toMatch(/javascript/);

  const [uuid] = Object.values(JSON.parse(await command("demo", "--json")) as object) as string[];
  await command("export", uuid, "segmentation", "volume", "--scales", "1");
  expect(await runIn(cwd, dvid, "precomputed", "verify", "volume")).toContain("is sound");
  await command("shutdown");
  expect(await ended).toEqual([0, null]);
}

async function tryExample(project: string) {
  writeFileSync(join(project, "example.js"), EXAMPLE.code);
  expect(await runIn(project, "node", "example.js")).toBe(EXAMPLE.output);
}

// The steps are the Dockerfile's own, on the files that .dockerignore lets through, and begin with `npm pack`.
const built = freshFolder();
let building: Promise<string> | undefined;

async function build() {
  for (const [, file] of readFileSync(".dockerignore", "utf8").matchAll(/^!(.+)$/gm))
    cpSync(join(repository, file), join(built, file), { recursive: true });
  const [, steps] = /^RUN ((?:.*\\\n)*.*)/m.exec(readFileSync("Dockerfile", "utf8"))!;
  await runIn(built, "sh", "-c", steps);
  return join(
    built,
    readdirSync(built).find((name) => name.endsWith(".tgz"))!,
  );
}

const tarball = () => (building ??= build());

it.concurrent("installs from a git URL", async () => {
  const project = await projectWith(GIT_URL);
  await tryCommand(join(project, "node_modules/.bin/dvid"));
  await tryExample(project);
});

it.concurrent("installs globally from a tarball, to which it points those who try a git URL", async () => {
  const prefix = freshFolder();
  const install = (spec: string) => runIn(prefix, "npm", "install", "-g", "--prefer-offline", "--prefix", prefix, spec);
  await expect(install(GIT_URL)).rejects.toThrow("add --install-links");
  await install(await tarball());
  await tryCommand(join(prefix, "bin/labelvault"));
});

it.concurrent("installs from a tarball, with declarations and a client that stands alone", async () => {
  const project = await projectWith("--ignore-scripts", await tarball());
  await tryExample(project);

  for (const name of readdirSync(join(project, "node_modules")))
    if (name !== "labelvault") rmSync(join(project, "node_modules", name), { recursive: true });
  const program = 'import { connect } from "labelvault/client"; console.log(typeof connect("localhost").info);';
  expect(await runIn(project, "node", "--input-type=module", "-e", program)).toBe("function\n");

  const mistake = '// @ts-expect-error\nvoid (await connect("").version("")).labelmap("").merge(1, [2]);';
  writeFileSync(join(project, "example.ts"), `${EXAMPLE.code}${mistake}`);
  writeFileSync(join(project, "client.ts"), program);
  const strict = ["--strict", "--exactOptionalPropertyTypes", "--noEmit", "--target", "es2022"];
  for (const module of ["nodenext", "preserve"])
    await runIn(project, resolve("node_modules/.bin/tsc"), ...strict, "--module", module, "example.ts", "client.ts");
});

it.concurrent("packs what it runs and the licences of what it bundles, and no source or test", async () => {
  const files = (await runIn(built, "tar", "-tzf", await tarball())).trim().split("\n");
  const wanted =
    /^package\/(README\.md|package\.json|proto\/.*|dist\/(console\/.*|.*\.d\.ts|(dvid|(transfer-)?worker)[^/]*js|kernels\.wasm|licenses\.md))$/;
  expect(files.filter((file) => !wanted.test(file))).toEqual([]);
  const read = (file: string) => readFileSync(join(built, "package/dist", file), "utf8");
  expect(read("licenses.md")).toMatch(/^## zod .*\n\nMIT License/m);
  expect(read("console/licenses.md")).toMatch(/^## three /m);
});

it.concurrent("serves from the folder that the Dockerfile copies into its image", async () => {
  await tarball();
  await tryCommand(join(built, "package/dist/dvid.js"));
});
