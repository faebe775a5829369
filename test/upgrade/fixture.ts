// A dataset as an earlier release left it: its folder with the answers that it must give, and a backup of it. Each is a zip file.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { unzipSync, zipSync } from "fflate";
import { parseJson, stringifyJson } from "../../src/formats/json.js";
import { filesIn } from "../backup/lab.js";
import { Api } from "../support/api.js";
import type { Place } from "../transfer/store-dataset.js";

export interface Fixture {
  store: Uint8Array;
  backup: Uint8Array;
}

/** A GET. */
export interface Question {
  path: string;
  body?: string;
}

/** A later release may add fields to JSON, and reword a refusal. */
export type Expected = Question & { answer: { status: number; json?: unknown; sha256?: string } };

export interface Notes {
  /** A version that takes writes. */
  open: string;
  answers: Expected[];
  tokens: { secret: string; kept: string; revoked: string };
}

const NOTES = "notes.json";
/** LevelDB's diary, which names the folder that it was in. */
const DIARY = /\/LOG(\.old)?$/;

export const dataOf = ({ path }: Place) => join(dirname(path), "data");

export async function answerTo(server: Api["server"], { path, body }: Question): Promise<Expected> {
  const { status, headers, bytes, text } = await new Api(server).send("GET", path, body);
  const content = headers["content-type"]?.includes("json")
    ? { json: parseJson(text) }
    : { sha256: createHash("sha256").update(bytes).digest("hex") };
  return { path, body, answer: { status, ...(status === 200 && content) } };
}

export function zipFolder(folder: string, notes?: Notes): Uint8Array {
  const paths = [...filesIn(folder).keys()].filter((path) => !DIARY.test(path));
  const files = Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path)]));
  return zipSync({ ...files, ...(notes && { [NOTES]: Buffer.from(stringifyJson(notes)) }) }, { level: 9 });
}

export function unzipInto(folder: string, zip: Uint8Array): void {
  for (const [name, bytes] of Object.entries(unzipSync(zip, { filter: ({ name }) => name !== NOTES }))) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
}

export function notesIn({ store }: Fixture): Notes {
  return parseJson(Buffer.from(unzipSync(store)[NOTES]).toString()) as Notes;
}
