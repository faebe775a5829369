// pandas, pyarrow and NumPy write mappings that we read, and pyarrow reads the shards that we write.
import { join } from "node:path";
import { expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { pairsAt } from "../support/mappings.js";
import { TestServer } from "../support/server.js";
import { BIG, bodies, mergedLabelmap, specFile, supervoxels } from "../support/shards.js";
import { openVolume } from "../support/sources.js";
import { labelsIn } from "../support/voxels.js";
import { unpackBlock } from "../support/wire.js";
import { python } from "./python.js";

const folder = freshFolder();
const PAIRS = Array.from({ length: 3000 }, (_, at) => [720575940605513649n + BigInt(at), BIG + BigInt(at % 7)]);

const SOUND = {
  "lz4.feather": "frame.to_feather(path, chunksize=1000)",
  "zstd.feather": "frame[['body', 'sv']].to_feather(path, compression='zstd')",
  "plain.feather": "feather.write_feather(frame.astype('uint64').set_index('sv'), path, compression='uncompressed')",
  "kinds.feather": "frame.astype({'sv': 'str', 'body': 'category'}).to_feather(path, chunksize=1000)",
  "snappy.parquet": "frame.to_parquet(path, row_group_size=700)",
  "zstd.parquet": "frame.set_axis(['a', 'b'], axis=1).to_parquet(path, compression='zstd', index=True)",
  "gzip.parquet":
    "frame.astype('UInt64').set_index('sv').to_parquet(path, compression='gzip', data_page_version='2.0')",
  "lz4.parquet": "frame.astype('str').assign(at=[[1, 2]] * 3000).to_parquet(path, compression='lz4')",
  "indexed.csv": "frame.to_csv(path)",
  "unnamed.csv": "frame.set_axis([0, 1], axis=1).to_csv(path, index=False)",
  "excel.txt": "frame[['body', 'sv']].to_csv(path, sep='\\t', encoding='utf-16', index=False, lineterminator='\\r\\n')",
  "quoted.csv.gz": "frame.to_csv(path, sep=';', quoting=1, encoding='utf-8-sig')",
  "numpy.txt": "np.savetxt(path, frame[['body', 'sv']].astype('uint64').values, fmt='%u', header='body sv')",
};

const UNSOUND = {
  "floats.feather": ["frame.astype(float).to_feather(path)", /row 1: the supervoxel \d+ is a floating-point/],
  "floats.csv": ["frame.astype(float).to_csv(path)", /line 2: the supervoxel 7\.2\d+e\+17 has been rounded/],
  "floats.txt": ["np.savetxt(path, frame.values)", /line 1: .* has been a floating-point/],
  "small.parquet": [
    "pd.DataFrame({'sv': [1, 2**24 + 1], 'body': 1}, dtype='float32').to_parquet(path)",
    /row 2: .* floating/,
  ],
  "gap.parquet": [
    "frame.astype('UInt64').mask(frame.sv % 10000 == 5000).to_parquet(path, row_group_size=700)",
    /row 1352: the supervoxel is missing/,
  ],
  "gap.feather": [
    "frame.astype('UInt64').mask(frame.sv % 10000 == 5000).to_feather(path, chunksize=700)",
    /row 1352: the supervoxel is missing/,
  ],
  "decimals.parquet": ["frame.map(decimal.Decimal).to_parquet(path)", /row 1: .* too large to be exact/],
} as const;

const writers = [...Object.entries(SOUND), ...Object.entries(UNSOUND).map(([name, [code]]) => [name, code])];
await python(
  `
  import decimal, numpy as np, pandas as pd, pyarrow.feather as feather
  at = np.arange(3000)
  frame = pd.DataFrame({"sv": 720575940605513649 + at, "body": np.uint64(2**63 + 9) + (at % 7).astype("uint64")})
  for path, code in args: exec(code)
  `,
  writers.map(([name, code]) => [join(folder, name), code]),
);

it.each(Object.keys(SOUND))("reads %s exactly", async (name) =>
  expect(await pairsAt(join(folder, name))).toEqual(PAIRS),
);

it.each(Object.entries(UNSOUND))("refuses %s by row", async (name, [, reason]) =>
  expect(pairsAt(join(folder, name))).rejects.toThrow(reason),
);

it("writes shards that pyarrow reads whole and by their indices, and reads them in its larger batches", async () => {
  const server = await TestServer.start();
  const [labelmap, shards, batched] = [await mergedLabelmap(server), freshFolder(), freshFolder()];
  await commandFor(server).ok(`node ${labelmap.node.uuid} ${labelmap.name} export-shards ${specFile(4)} ${shards}`);
  const rows = await python<{ coord: number[]; labels: string[]; supervoxels: string[]; block: string }[]>(
    `
    import csv, pathlib, pyarrow as pa
    ids = pa.list_(pa.uint64())
    schema = pa.schema([
        *[pa.field("chunk_" + axis, pa.int32(), False) for axis in "xyz"],
        pa.field("labels", ids, False), pa.field("supervoxels", ids, False),
        pa.field("dvid_compressed_block", pa.binary(), False, {"compression": "true", "codec": "zstd"}),
        pa.field("uncompressed_size", pa.uint32(), False)])
    found = []
    for path in pathlib.Path(args[0]).glob("s0/*.arrow"):
        table, data = pa.ipc.open_stream(path).read_all(), path.read_bytes()
        table.validate(full=True)
        assert table.schema.equals(schema, check_metadata=True)
        comment, *lines = path.with_suffix(".csv").read_text().splitlines()
        assert pa.ipc.open_stream(data[: int(comment.removeprefix("# schema_size="))]).schema == schema
        for entry, row in zip(csv.DictReader(lines), table.to_pylist(), strict=True):
            message = pa.ipc.read_message(data[int(entry["offset"]) :][: int(entry["size"])])
            assert pa.ipc.read_record_batch(message, schema).to_pylist()[int(entry["batch_idx"])] == row
            coord = [row["chunk_" + axis] for axis in "xyz"]
            assert coord == [int(entry[axis]) for axis in "xyz"]
            block = pa.decompress(row["dvid_compressed_block"], row["uncompressed_size"], "zstd", asbytes=True)
            found.append({"coord": coord, "block": block.hex(), **{k: [*map(str, row[k])] for k in ["labels", "supervoxels"]}})
        with pa.ipc.new_stream(f"{args[1]}/{path.name}", schema) as writer: writer.write_table(table.combine_chunks(), 5)
    answer(found)
    `,
    [shards, batched],
  );
  expect(rows).toHaveLength(44);
  for (const { coord, labels, supervoxels: palette, block } of rows) {
    const cut = (voxels: typeof bodies) =>
      voxels.cut([16 * coord[0], 16 * coord[1], 16 * coord[2]], [16, 16, 16]).labels;
    const voxels = unpackBlock(Buffer.from(block, "hex"));
    expect(voxels.join()).toBe(cut(supervoxels).join());
    expect(Array.from(voxels, (label) => labels[palette.indexOf(`${label}`)]).join()).toBe(cut(bodies).join());
  }
  expect(labelsIn(await (await openVolume(batched)).bytes()).join()).toBe(bodies.labels.join());
});
