// pandas writes tables that we convert, and ngsidekick reads the segment properties back.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { python } from "./python.js";

const { ok, failure } = commandFor({ url: "" });
const TABLES = join(import.meta.dirname, "../../../shared/data/tables");

async function converted(path: string, flags = "") {
  const folder = freshFolder();
  await ok(`properties ${path} ${folder} ${flags}`.trim());
  return join(folder, "info");
}

describe("tables that pandas writes", async () => {
  const folder = freshFolder();
  const WRITERS = {
    "a.feather": "frame.to_feather(path)",
    "a.parquet": "frame.to_parquet(path)",
    "range.feather":
      "frame.set_axis(pd.RangeIndex(BIG, BIG + 6, 2, name='body')).drop(columns='body').to_feather(path)",
    "range.parquet":
      "frame.set_axis(pd.RangeIndex(BIG, BIG + 6, 2, name='body')).drop(columns='body').to_parquet(path)",
    "openpyxl.xlsx": "sheet.to_excel(path, engine='openpyxl', startrow=2, startcol=1)",
    "xlsxwriter.xlsx": "sheet.to_excel(path, engine='xlsxwriter', index=False)",
    "rounded.xlsx": "frame.to_excel(path)",
  };
  const theirs = await python(
    `
    import pandas as pd
    from ngsidekick.segmentprops import segment_properties_json
    BIG = 720575940605513649
    frame = pd.DataFrame({
        "body": [BIG, BIG + 2, BIG + 4], "type": ["KC", None, "007"], "pre": pd.array([1, None, 3], "Int64"),
        "share": pd.array([0.1, 0.5, 2], "float32"), "seen": pd.to_datetime(["2024-03-01 12:30", None, "2024-03-02 00:00"]),
        "status": pd.Categorical(["Traced", "Orphan tip", "Traced"], ["Traced", "Leaves", "Orphan tip"], ordered=True),
        "soma": [True, False, True], "rois": [["AL", "LH"], None, ["AL"]]}, index=[4, 9, 1])
    sheet = frame.astype({"body": str}).assign(share=[0.1, 0.5, 2])
    for path, code in args: exec(code)
    some = frame.set_index("body")[["type", "status", "soma"]]
    answer(segment_properties_json(some, "type", tag_cols=["status", "soma", "type"], tag_descriptions={"KC": "Kenyon"}))
    `,
    Object.entries(WRITERS).map(([name, code]) => [join(folder, name), code]),
  );

  it.each(Object.keys(WRITERS).slice(0, -1))("reads %s", async (name) =>
    expect(await ok(`properties --to-csv ${await converted(join(folder, name), "--tags status,soma,rois")}`)).toBe(
      [
        "segment,type,pre,share,seen,status,soma,rois",
        '720575940605513649,KC,1,0.1,2024-03-01T12:30:00.000Z,Traced,true,"[""AL"",""LH""]"',
        "720575940605513651,,,0.5,,Orphan_tip,false,",
        '720575940605513653,007,3,2,2024-03-02T00:00:00.000Z,Traced,true,"[""AL""]"',
      ].join("\n"),
    ),
  );

  it("refuses the ids that a workbook has rounded", async () =>
    expect(await failure(`properties ${join(folder, "rounded.xlsx")} ${folder}`)).toMatch(/row 2: the id .* floating/));

  it("writes the same file as ngsidekick, with categories in their order", async () => {
    const flags = '--columns type --label type --tags status,soma,type --tag-descriptions {"KC":"Kenyon"}';
    expect(JSON.parse(readFileSync(await converted(join(folder, "a.feather"), flags), "utf8"))).toEqual(theirs);
  });
});

const hasTables = existsSync(TABLES);
if (!hasTables) console.warn("real tables: skipped, because ../shared is absent");

it.runIf(hasTables)("converts every cell of the real tables to what pandas reads there", async () => {
  const cases = [
    ["hemibrain-toon.csv", "bodyid", "--label cell.type --tags class,soma"],
    ["hemibrain-alpn.csv", "bodyid", "--label cell.type --description notes --tags class"],
    ["hemibrain-layers.csv", "bodyId", ""],
    ["hemibrain-receptor-neurons.csv", "bodyid", "--label type --tags type,modality"],
    ["microns-somas.feather", "pt_root_id", "--label cell_type"],
  ];
  const jobs = [];
  for (const [name, id, flags] of cases)
    jobs.push([join(TABLES, name), id, await converted(join(TABLES, name), flags)]);
  const found = await python(
    `
    import numpy as np, pandas as pd
    from ngsidekick.segmentprops import segment_properties_to_dataframe
    found = []
    for path, id, info in args:
        table = pd.read_feather(path) if path.endswith("feather") else pd.read_csv(path, float_precision="round_trip")
        table = table.set_index(id).drop(columns="Unnamed: 0", errors="ignore")
        info = json.load(open(info))
        ours = segment_properties_to_dataframe(info)
        assert ours.index.tolist() == table.index.tolist()
        assert {name.removesuffix("_exact") for name in ours} == set(table)
        for name, want in table.items():
            got = ours.get(name + "_exact", ours[name])
            if got.dtype == "float32": same = np.array_equal(got, want.astype("float32"), equal_nan=True)
            elif got.dtype.kind in "iu": same = got.tolist() == want.tolist()
            elif want.dtype == bool and got.dtype == "category": same = got.notna().tolist() == want.tolist()
            elif isinstance(want.iloc[0], np.ndarray): same = [*map(json.loads, got)] == [each.tolist() for each in want]
            else:
                spell = lambda v: "" if pd.isna(v) else str(v).lower() if isinstance(v, bool) else str(v).strip()
                same = [*map(spell, got)] == [*map(spell, want)]
            assert same, (path, name)
        found.append([*table.shape, sum(len(each.get("tags", [])) for each in info["inline"]["properties"])])
    answer(found)
    `,
    jobs,
  );
  expect(found).toEqual([
    [2383, 29, 14],
    [379, 26, 3],
    [24549, 3, 0],
    [2651, 9, expect.any(Number)],
    [5, 6, 1],
  ]);
});

it.runIf(hasTables).each([
  ["flywire-spikes.parquet", "row 2 repeats the id 720575940605513649 of row 1"],
  ["microns-inputs.feather", 'the ids could be in "id", "pre_pt_root_id", "post_pt_root_id"'],
])("refuses %s, which has no row for each neuron", async (name, reason) =>
  expect(await failure(`properties ${join(TABLES, name)} ${freshFolder()}`)).toContain(reason),
);
