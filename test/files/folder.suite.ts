// What every Folder does.
import { createCipheriv } from "node:crypto";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { readRequired, type Folder } from "../../src/files/folders/folder.js";

const MiB = 2 ** 20;
const ODD_NAMES = ["a b+c%20d", "ü/雪 (1)&x=<y>'", "7:0", "what?#", "0123"];

/** The same each time, and without repeats. */
export function noise(length: number): Buffer {
  return createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length));
}

export async function textOf(folder: Folder, name: string, offset?: number, length = 0): Promise<string | undefined> {
  const bytes = await folder.read(name, offset === undefined ? undefined : { offset, length });
  return bytes && Buffer.from(bytes).toString();
}

export async function namesIn(folder: Folder, subfolder = ""): Promise<string[]> {
  const names = [];
  for await (const { name, isFolder } of folder.list(subfolder)) names.push(isFolder ? `${name}/` : name);
  return names.sort();
}

/** `open` gives an empty folder, and one through which to fill it. */
export function describeReading(title: string, open: () => Promise<{ folder: Folder; writer: Folder }>): void {
  describe(`reading ${title}`, () => {
    it("gives whole files and ranges, and fewer bytes past the end", async () => {
      const { folder, writer } = await open();
      await writer.write("a/digits", Buffer.from("0123456789"));
      await writer.write("empty", new Uint8Array(0));
      expect([await textOf(folder, "a/digits"), await textOf(folder, "empty")]).toEqual(["0123456789", ""]);
      const ranges = { "0": [0, 1], "234": [2, 3], "89": [8, 5], "": [10, 4], "0123456789": [0, 2 ** 40] };
      for (const [text, [offset, length]] of Object.entries(ranges))
        expect(await textOf(folder, "a/digits", offset, length)).toBe(text);
      expect([await textOf(folder, "a/digits", 3, 0), await textOf(folder, "empty", 0, 8)]).toEqual(["", ""]);
      await expect(readRequired(folder, "a/digits", { offset: 8, length: 5 })).rejects.toThrow(/digits" is cut short/);
    });

    it("gives ranges from deep in a large file, many at once", async () => {
      const { folder, writer } = await open();
      const bytes = noise(MiB);
      await writer.write("large", bytes);
      const offsets = upTo(9).map((at) => 123_457 * at);
      const parts = await Promise.all(offsets.map((offset) => readRequired(folder, "large", { offset, length: 9999 })));
      expect(Buffer.concat(parts).equals(Buffer.concat(offsets.map((at) => bytes.subarray(at, at + 9999))))).toBe(true);
    });

    it("takes neither an absent file nor a folder for a file", async () => {
      const { folder, writer } = await open();
      await writer.write("a/b", Buffer.from("x"));
      for (const name of ["none", "none/none", "a"]) {
        const answers = [folder.read(name), folder.read(name, { offset: 0, length: 4 }), folder.status(name)];
        expect(await Promise.all(answers), name).toEqual([undefined, undefined, undefined]);
      }
    });

    it("gives a file's size, and a stamp that changes with it", async () => {
      const { folder, writer } = await open();
      const statuses = [];
      for (const text of ["", "four", "seven.."]) {
        await writer.write("file", Buffer.from(text));
        statuses.push(await folder.status("file"));
      }
      expect(statuses.map((status) => status?.size)).toEqual([0, 4, 7]);
      expect(new Set(statuses.map((status) => status?.stamp)).size).toBe(3);
      expect(await folder.status("file")).toEqual(statuses[2]);
    });

    it("takes any name", async () => {
      const { folder, writer } = await open();
      for (const name of ODD_NAMES) await writer.write(name, Buffer.from(name));
      for (const name of ODD_NAMES) expect(await textOf(folder, name)).toBe(name);
      expect(await textOf(folder, "ü/../0123")).toBe("0123");
    });
  });
}

export function describeWriting(title: string, open: () => Promise<Folder>): void {
  describe(`writing ${title}`, () => {
    it("lists what lies directly in a folder", async () => {
      const folder = await open();
      for (const name of [...ODD_NAMES, "üx", "ü/deep/er"]) await folder.write(name, Buffer.of(1));
      expect(await namesIn(folder)).toEqual(["0123", "7:0", "a b+c%20d", "what?#", "ü/", "üx"]);
      expect(await namesIn(folder, "ü")).toEqual(["deep/", "雪 (1)&x=<y>'"]);
      expect(await namesIn(folder, "none")).toEqual([]);
    });

    it("lets one of those who write at once succeed", async () => {
      const folder = await open();
      const seen = await Promise.all(
        upTo(6).map(async (writer) => {
          await folder.writeIfAbsent("claim", Buffer.from(`writer ${writer}`));
          return textOf(folder, "claim");
        }),
      );
      expect([...new Set(seen)]).toEqual([expect.stringMatching(/^writer \d$/)]);
    });

    it.each([
      [0, 0],
      [16, 0],
      [16, 1000],
      [0, 8 * MiB + 1],
      [16, 16 * MiB - 16],
      [8 * MiB, 5],
      [9 * MiB, 16 * MiB],
    ])("shows a draft with a head of %i and %i more bytes only once it is finished", async (headBytes, more) => {
      const [folder, bytes] = [await open(), noise(headBytes + more)];
      await folder.write("a/file", Buffer.from("before"));
      const draft = await folder.begin("a/file", headBytes);
      for (let at = headBytes; at < bytes.length; at += 3_000_001)
        await draft.append(bytes.subarray(at, at + 3_000_001));
      expect(await textOf(folder, "a/file")).toBe("before");
      await draft.finish(headBytes > 0 ? bytes.subarray(0, headBytes) : undefined);
      await draft.discard();
      expect(bytes.equals(await readRequired(folder, "a/file"))).toBe(true);
      expect(await namesIn(folder, "a")).toEqual(["file"]);
    });

    it("leaves nothing of a discarded draft", async () => {
      const folder = await open();
      const draft = await folder.begin("file");
      await draft.append(noise(9 * MiB));
      await draft.discard();
      expect(await namesIn(folder)).toEqual([]);
    });

    it("clears drafts away, which fails their writers unless the file is there", async () => {
      const [folder, bytes] = [await open(), noise(17 * MiB)];
      const drafts = await Promise.all(["a/b/lost", "a/b/twice", "ab/spared"].map((name) => folder.begin(name)));
      for (const draft of drafts) await draft.append(bytes);
      await folder.write("a/b/twice", bytes);
      await folder.removeDrafts("a");
      await expect(drafts[0].finish()).rejects.toThrow(/cannot write ".*a\/b\/lost"/);
      await Promise.all(drafts.slice(1).map((draft) => draft.finish()));
      await Promise.all(drafts.map((draft) => draft.discard()));
      expect([await namesIn(folder, "a/b"), await namesIn(folder, "ab")]).toEqual([["twice"], ["spared"]]);
    });

    it("removes files, present or not", async () => {
      const folder = await open();
      for (const name of ["a/gone", "a/kept"]) await folder.write(name, Buffer.of(1));
      for (const name of ["a/gone", "a/gone", "never/there"]) await folder.remove(name);
      expect(await namesIn(folder, "a")).toEqual(["kept"]);
    });
  });
}
