// The acceptance kit in ../shared, on PostgreSQL and S3.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { expect, it } from "vitest";
import { startSeaweed } from "../../s3/seaweed.js";
import { SEED } from "../../support/dice.js";
import { atEnd } from "../../support/folders.js";
import { Member } from "../members.js";
import { startPostgres } from "../postgres.js";
import { startProxy } from "../proxy.js";

const [postgres, seaweed] = await Promise.all([startPostgres(), startSeaweed()]);
const HANG_MS = 900_000;

async function expectToPass(program: string, ...args: string[]): Promise<void> {
  const child = spawn(program, args, { env: { PATH: process.env.PATH, ...seaweed.env } });
  atEnd(() => child.kill());
  const [report, errors] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  expect(child.exitCode, report + errors).toBe(0);
  console.log(report.trim().split("\n").at(-1));
}

it("passes every case when each request goes to the next of three servers", { timeout: HANG_MS }, async () => {
  const members = await Member.prepare({ postgres, seaweed }, 3);
  await Promise.all(members.map((member) => member.start()));
  const proxy = await startProxy(members);
  await expectToPass(process.execPath, "../shared/accept/run.mjs", proxy.url, "--seed", String(SEED));
  await Promise.all(members.map((member) => member.kill()));
});

it("has each write whole or absent when its server is killed", { timeout: HANG_MS }, async () => {
  const [{ url, config }] = await Member.prepare({ postgres, seaweed }, 1);
  await expectToPass(".ci/crash", "12", url, config);
});
