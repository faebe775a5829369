import { randomBytes } from "node:crypto";
import { rmSync, statfsSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Node, type Instance } from "../support/api.js";
import { configFile, serve } from "../support/command.js";
import { smallDisk } from "../support/confined.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";

const MiB = 2 ** 20;
const folder = freshFolder();
const disk = smallDisk(folder, 48);

async function onSmallDisk(reserveMiB: number) {
  const settings = `[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 1\n[limits]\ndiskReserveMiB = ${reserveMiB}`;
  const server = await serve(configFile(`${settings}\n[store.main]\npath = "${folder}"`), { under: disk });
  const values = await (await Node.ofNewRepo(server)).create("keyvalue", "values");
  const seen = `/proc/${server.child.pid}/root${folder}`;
  const freeBytes = () => statfsSync(seen).bavail * statfsSync(seen).bsize;
  return {
    values,
    freeBytes,
    /** As another program would. */
    fillBut: (bytes: number) => writeFileSync(`${seen}/other`, Buffer.alloc(freeBytes() - bytes)),
    makeRoom: () => rmSync(`${seen}/other`),
  };
}

/** Writes until a write is refused, and expects to find just the others. */
async function writeUntilRefused(values: Instance, prefix: string, bytes: number): Promise<string> {
  const value = randomBytes(bytes);
  for (let key = 0; ; key++) {
    const { status, text } = await values.send("POST", `key/${prefix}${key}`, value);
    if (status === 200) continue;
    expect([status, (await values.send("GET", `key/${prefix}${key}`)).status]).toEqual([503, 404]);
    expect((await values.bytes(`key/${prefix}${key - 1}`)).equals(value)).toBe(true);
    return text;
  }
}

it.skipIf(!disk)("stops uploads first and then edits, reads on, and writes again once there is room", async () => {
  const { values, freeBytes, fillBut, makeRoom } = await onSmallDisk(8);
  fillBut(16 * MiB);
  expect(await writeUntilRefused(values, "large", MiB)).toMatch(/^the disk is full.*diskReserveMiB/);
  expect(await writeUntilRefused(values, "small", 100_000)).toMatch(/^the disk is full/);
  expect(freeBytes()).toBeGreaterThan(0);
  makeRoom();
  await values.post("key/later", randomBytes(MiB));
});

it.skipIf(!disk)("fails cleanly if the disk fills all the same", async () => {
  const { values, fillBut } = await onSmallDisk(0);
  await values.post("key/first", "kept");
  fillBut(2.5 * MiB);
  expect(await writeUntilRefused(values, "large", MiB)).toMatch(/no space left|disk is full/i);
  expect(await writeUntilRefused(values, "small", 10_000)).toMatch(/no space left|disk is full/i);
  expect(await values.text("key/first")).toBe("kept");
});

it("starts and reads on a disk that has less than its reserve", async () => {
  const server = await TestServer.start();
  const values = await server.create("keyvalue");
  await values.post("key/a", "kept");
  Object.assign(server.config.limits, { diskReserveMiB: 2 ** 40 });
  await server.restart();
  expect(await values.refusal("POST", "key/b", "lost", 503)).toMatch(/disk is full/);
  expect([await values.get("keys"), await values.text("key/a")]).toEqual([["a"], "kept"]);
});
