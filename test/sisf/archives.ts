import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { upTo } from "../../src/collections.js";
import { boxAt, pointsOf, type Point } from "../../src/formats/geometry.js";
import { writeFiles } from "../support/files.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { archiveFiles, distinct, type Plan } from "../support/sisf.js";

export { distinct, SIZE, type Painter, type Plan } from "../support/sisf.js";

export const writeArchive = async (path: string, plan: Plan = {}) => writeFiles(await archiveFiles(plan), path);

/** With x fastest and the channel slowest. */
export function expected(origin: Point, size: Point, { channels = 1, scale = 1, paint = distinct } = {}): number[] {
  return upTo(channels).flatMap((channel) => [...pointsOf(boxAt(origin, size))].map((at) => paint(at, channel, scale)));
}

export const wordsIn = (bytes: Uint8Array) => [...new Uint16Array(new Uint8Array(bytes).buffer)];

export function overwrite(path: string, at: number, ...bytes: number[]): void {
  const content = readFileSync(path);
  content.set(bytes, at);
  writeFileSync(path, content);
}

/** A server, and a way to put archives in its root. */
export async function sisfServer(root = freshFolder()) {
  const server = await TestServer.start({ config: { sisfRoot: root } });
  const sisf = server.api.at("sisf");
  let made = 0;
  const add = async (plan?: Plan, name = `archive${++made}`) =>
    Object.assign(sisf.at(encodeURIComponent(name)), { name, folder: await writeArchive(join(root, name), plan) });
  return { server, root, sisf, add };
}
