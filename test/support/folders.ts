import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

const cleanUps: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Runs after the last test of the file, in reverse order. */
export function atEnd(cleanUp: () => unknown): void {
  cleanUps.push(cleanUp);
}

export function freshFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "labelvault-"));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
