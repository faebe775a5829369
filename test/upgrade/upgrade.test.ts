// What each stored format wrote must open, whole, for ever. Never write a fixture again: a release that needs that needs a
// migration. For a new format, KEEP_FIXTURE=1 makes this test keep the one that it writes.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { BACKUP_FORMAT } from "../../src/transfer/backup/summary.js";
import { FORMAT_VERSION } from "../../src/versions/store-format.js";
import { commandsFor } from "../backup/lab.js";
import { Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { authWith, bearing } from "../support/guarded.js";
import { TestServer } from "../support/server.js";
import { xsIn } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { place, type Place } from "../transfer/store-dataset.js";
import { answerTo, dataOf, notesIn, unzipInto, type Fixture, type Notes } from "./fixture.js";
import { makeFixture } from "./make.js";

const FOLDER = fileURLToPath(new URL("fixtures/", import.meta.url));
/** The stored format, and the backup format. */
const CURRENT = `${FORMAT_VERSION}-${BACKUP_FORMAT}`;
const kept = () => readdirSync(FOLDER).flatMap((file) => /^store-(.*)\.zip$/.exec(file)?.[1] ?? []);
const pathOf = (part: string, formats: string) => `${FOLDER}${part}-${formats}.zip`;

async function expectAnswers(server: TestServer, answers: Notes["answers"]) {
  expect(answers.filter(({ answer }) => answer.status === 200).length).toBeGreaterThan(200);
  for (const expected of answers)
    expect.soft((await answerTo(server, expected)).answer, expected.path).toMatchObject(expected.answer);
}

async function expectTokens({ config }: Place, { secret, kept, revoked }: Notes["tokens"]) {
  const server = await TestServer.start({ config: { ...config, auth: authWith({ readSecret: () => secret }) } });
  await bearing(server, kept).api.get("api/repos/info");
  expect(await bearing(server, revoked).api.refusal("GET", "api/repos/info", undefined, 401)).toContain("revoked");
}

it("has a fixture of the present formats, and can write one", async () => {
  const fixture = await makeFixture();
  expect(fixture.store.length + fixture.backup.length).toBeLessThan(500_000);
  if (process.env.KEEP_FIXTURE)
    for (const part of ["store", "backup"] as const)
      writeFileSync(pathOf(part, CURRENT), fixture[part], { flag: "wx" });
  expect(kept()).toContain(CURRENT);
});

describe.each(kept())("the fixture of formats %s", (formats) => {
  const fixture: Fixture = {
    store: readFileSync(pathOf("store", formats)),
    backup: readFileSync(pathOf("backup", formats)),
  };
  const { open, answers, tokens } = notesIn(fixture);

  it("opens, gives its answers, is read in full, and takes writes", async () => {
    const home = place();
    unzipInto(dataOf(home), fixture.store);
    const server = await home.serve();
    const [node, dvid] = [new Node(server, open), commandsFor(server)];
    await expectAnswers(server, answers);
    // A backup reads every row that any commit wrote, and checks every pack.
    await dvid.backUp(freshFolder());

    await node.post("labels/merge", [1, 500]);
    await node.post("wide/cleave/2", [3]);
    const block = Voxels.painted([0, 16, 0], [16, 16, 16], () => 77);
    await node.post(`labels/raw/0_1_2/${block.box}`, block.bytes);
    const child = await node.child();
    await child.post("files/key/packed", "replaced");
    await server.restart();
    expect(await child.get("labels/sizes", [1, 77, 500])).toEqual([4 * 2048, 4096, 0]);
    expect(await xsIn(child, "points/label/1")).toEqual([1, 50]);
    expect(await child.text("files/key/packed")).toBe("replaced");
    for (const name of ["labels", "array", "packed", "wide"]) await dvid.ok(`verify ${child.uuid} ${name}`);
    expect(server.errors).toEqual([]);
    await server.stop();
    await expectTokens(home, tokens);
  });

  it("has a backup that restores to the same answers", async () => {
    const [folder, home] = [freshFolder(), place()];
    unzipInto(folder, fixture.backup);
    await commandsFor({ url: "" }).restore(folder, home);
    await home.served((server) => expectAnswers(server, answers));
    await expectTokens(home, tokens);
  });
});
