import { writeFile, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { OpenFiles } from "../../src/storage/open-files.js";
import { freshFolder } from "../support/folders.js";

const firstByte = async (file: FileHandle) => (await file.read(Buffer.alloc(1), 0, 1, 0)).buffer[0];

it("shares a file, and closes it only after its last reader", async () => {
  const [files, path] = [new OpenFiles(), join(freshFolder(), "pack")];
  await writeFile(path, Buffer.of(7));
  const handle = await files.use(path, async (file) => {
    expect(await files.use(path, (other) => Promise.resolve(other))).toBe(file);
    files.close();
    await new Promise((resolve) => setImmediate(resolve));
    expect(await firstByte(file)).toBe(7);
    return file;
  });
  await vi.waitFor(() => expect(handle.fd).toBe(-1));
});

it("does not remember that a file was missing", async () => {
  const [files, path] = [new OpenFiles(), join(freshFolder(), "pack")];
  await expect(files.use(path, firstByte)).rejects.toThrow(/ENOENT/);
  await writeFile(path, Buffer.of(7));
  expect(await files.use(path, firstByte)).toBe(7);
  files.close();
});
