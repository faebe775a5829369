import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import { describe, expect, it } from "vitest";
import { Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { fileWith } from "../support/mappings.js";
import { TestServer } from "../support/server.js";
import { filesIn, webServer } from "../support/web.js";
import { commandFor } from "./harness.js";

const BIG = 720575940605513649n;
const CSV = `bodyId,Cell Type,class,soma,pre,at\n${BIG},=KC,central,TRUE,12,[1 2 3]\n7,1.50,output,FALSE,NA,\n`;
const server = await TestServer.start();
const { ok, failure, attempt } = commandFor(server);
const infoIn = (folder: string) => readFileSync(join(folder, "info"), "utf8");

describe("properties", () => {
  it("writes info, and reports what it did", async () => {
    const folder = join(freshFolder(), "new");
    const descriptions = fileWith('{"PRE": "Outputs"}');
    const { stdout, stderr } = await attempt(
      `properties ${fileWith(CSV)} ${folder} --label cell_type --tags soma,class --tag-prefix none --sort-tags ` +
        `--columns pre --tag-descriptions {"soma":"Has_one"} --column-descriptions ${descriptions}`,
    );
    expect(stdout).toBe(
      `Wrote 2 segments to "${folder}/info"\nbodyId     ids\npre        number, float32\nCell Type  label\ntags       3 tags\n`,
    );
    expect(stderr).toContain('dvid: note: "pre" is missing in 1 of its rows, so it is float32 with NaN there\n');
    expect(JSON.parse(infoIn(folder))).toEqual({
      "@type": "neuroglancer_segment_properties",
      inline: {
        ids: [`${BIG}`, "7"],
        properties: [
          { id: "pre", type: "number", data_type: "float32", description: "Outputs", values: [12, "NaN"] },
          { id: "Cell Type", type: "label", values: ["=KC", "1.50"] },
          {
            id: "tags",
            type: "tags",
            tags: ["central", "output", "soma"],
            tag_descriptions: ["central", "output", "Has_one"],
            values: [[0, 2], [1]],
          },
        ],
      },
    });
  });

  it("goes to CSV and back to the same file, also from a volume on the web", async () => {
    const [volume, again] = [freshFolder(), freshFolder()];
    const [folder, csv, roles] = [
      join(volume, "cells"),
      join(again, "cells.csv"),
      "--label celltype --tags class,soma",
    ];
    await ok(`properties ${fileWith(CSV)} ${folder} ${roles}`);
    const expected = `segment,Cell Type,pre,at,class,soma\n${BIG},'=KC,12,[1 2 3],central,true\n7,1.50,,,output,false`;
    writeFileSync(join(volume, "info"), '{"scales": [], "segment_properties": "cells"}');
    for (const info of [folder, join(folder, "info"), await webServer(filesIn(volume))])
      expect(await ok(`properties --to-csv ${info}`)).toBe(expected);
    expect(JSON.parse(await ok(`properties --to-csv ${folder} ${csv} --json`))).toMatchObject({ label: "Cell Type" });
    await ok(`properties ${csv} ${again} ${roles}`);
    expect(infoIn(again)).toBe(infoIn(folder));
  });

  it("replaces properties whole or not at all, and never a volume's info", async () => {
    const folder = freshFolder();
    await ok(`properties ${fileWith(CSV)} ${folder}`);
    await ok(`properties ${fileWith("id,type\n5,KC\n")} ${folder}`);
    expect(await failure(`properties ${fileWith(`${CSV}7\n`)} ${folder}`)).toContain(
      "line 4 repeats the id 7 of line 3",
    );
    expect(await ok(`properties --to-csv ${folder}`)).toBe("segment,type\n5,KC");

    const volume = '{"@type": "neuroglancer_multiscale_volume"}';
    writeFileSync(join(folder, "info"), volume);
    expect(await failure(`properties ${fileWith(CSV)} ${folder}`)).toContain("does not hold segment properties");
    expect(await failure(`properties --to-csv ${folder}`)).toContain("does not hold segment properties");
    expect(infoIn(folder)).toBe(volume);
  });

  it.each([
    ["--tags kind", 'there is no column "kind"'],
    ["--label bodyid", "holds the ids"],
    ["--tag-prefix some", "all, disambiguate or none"],
    ['--tag-descriptions {"a":1}', "takes a JSON object"],
    ["--to-csv --label class", "--to-csv does not take --label"],
  ])("refuses %s", async (flags, reason) => {
    const folder = join(freshFolder(), "new");
    expect(await failure(`properties ${fileWith(CSV)} ${folder} ${flags}`)).toContain(reason);
    expect(existsSync(folder)).toBe(false);
  });
});

describe("import of a table", () => {
  it("makes a neuronjson, and later updates the fields that it is given", async () => {
    const node = await Node.ofNewRepo(server);
    const target = `--repo ${node.uuid} --name cells`;
    expect(await ok(`import ${fileWith(CSV)} ${target} --user ana`)).toBe(
      `Imported "cells" [neuronjson] in version ${node.uuid}\n2 rows with their ids in "bodyId", 5 fields`,
    );
    const feather = tableToIPC(tableFromArrays({ body: [7], class: [null], pre: Float32Array.of(0.1) }), {})!;
    await ok(`import ${fileWith(feather)} ${target}`);
    expect(await node.text("cells/all")).toBe(
      '[{"Cell Type":"1.50","bodyid":7,"class":"output","pre":0.1,"soma":false},' +
        `{"Cell Type":"=KC","at":[1,2,3],"bodyid":${BIG},"class":"central","pre":12,"soma":true}]`,
    );
    expect(await node.get("cells/key/7?show=user")).toMatchObject({ class_user: "ana" });
  });

  it("makes a repo if none is named, and names the instance after the file", async () => {
    const path = join(freshFolder(), "types.csv");
    writeFileSync(path, CSV);
    const [first, second] = [await ok(`import ${path} --json`), await ok(`import ${path} --json`)];
    expect(JSON.parse(first)).toMatchObject({ name: "types", type: "neuronjson", bodies: 2 });
    expect(second).toBe(first);
  });

  it.each([
    [`${CSV}0\n`, "", "line 4: label 0 is the background"],
    [`${CSV}7\n`, "", "line 4 repeats"],
    ["bodyid,root_id\n1,2\n", " --id root_id", 'keeps the name "bodyid"'],
    [CSV, " --offset 1,2,3", "the import of a table does not take --offset"],
  ])("makes nothing for table %#", async (content, flags, reason) => {
    const node = await Node.ofNewRepo(server);
    expect(await failure(`import ${fileWith(content)} --repo ${node.uuid} --name cells${flags}`)).toContain(reason);
    await node.refusal("GET", "cells/info");
  });

  it("stores no row if the schema refuses one, and takes no other type of instance", async () => {
    const node = await Node.ofNewRepo(server);
    await node.create("keyvalue", "files");
    const cells = await node.create("neuronjson", "cells");
    await cells.post("json_schema?u=ana", { required: ["pre"] });
    const line = `import ${fileWith(CSV)} --repo ${node.uuid} --name`;
    expect(await failure(`${line} cells`)).toContain("body 7");
    expect(await cells.get("all")).toEqual([]);
    expect(await failure(`${line} files`)).toContain("is a keyvalue, not a neuronjson");
  });
});
