"""The Python side of annotations.ts. Each step prints one number. Imports and reading the table are not timed."""

import json
import sys
import tempfile
import time

import numpy as np
import pandas as pd

SHAPE, BODY_SIDE = np.array([1024, 1024, 512]), 32
RELATIONSHIPS = ["body_pre", "body_post"]


def make(_, path, lines):
    """Short random lines, related to the bodies under their ends. Those are 16,384 cubes with ids of 60 bits."""
    rng = np.random.default_rng(0)
    bodies = rng.integers(2**59, 2**60, SHAPE // BODY_SIDE, np.uint64)
    start = rng.integers(0, SHAPE, (int(lines), 3))
    end = np.clip(start + rng.integers(-8, 9, start.shape), 0, SHAPE - 1)
    table = pd.DataFrame(np.hstack([start, end]).astype(np.float32), columns=["xa", "ya", "za", "xb", "yb", "zb"])
    table["confidence"] = rng.random(len(table), np.float32)
    for name, points in zip(RELATIONSHIPS, (start, end)):
        table[name] = bodies[tuple(points.T // BODY_SIDE)]
    getattr(table, f"to_{path.split('.')[-1]}")(path, **({"index": False} if path.endswith("csv") else {}))
    return 0


def write(cores, table, path):
    """From a table in memory to sharded indices by id, by both relationships and by space."""
    from ngsidekick.annotations.precomputed import write_precomputed_annotations

    table = getattr(pd, f"read_{table.split('.')[-1]}")(table)
    table = table.astype({name: np.uint64 if name in RELATIONSHIPS else np.float32 for name in table})
    space = {"names": ["x", "y", "z"], "units": ["nm"] * 3, "scales": [32, 32, 40]}
    with tempfile.TemporaryDirectory() as spill:
        began = time.perf_counter()
        write_precomputed_annotations(
            table, space, "line", ["confidence"], RELATIONSHIPS, output_dir=path, max_threads=cores, duckdb_temp_directory=spill
        )
        return 1000 * (time.perf_counter() - began)


def contents(path, lines):
    """Some values by id, and the annotations under each related id and in space. Each tool has its own order and levels."""
    import tensorstore as ts

    def opened(index):
        base = f"file://{path}/{index['key']}/"
        spec = {"driver": "neuroglancer_uint64_sharded", "base": base, "metadata": index["sharding"]}
        return ts.KvStore.open(spec, context=ts.Context({"cache_pool": {"total_bytes_limit": 2**28}})).result()

    def lists(index):
        store = opened(index)
        for key, read in [(key, store.read(key)) for key in store.list().result()]:
            value = read.result().value
            yield key, np.sort(np.frombuffer(value[-8 * int.from_bytes(value[:8], "little") :], np.uint64))

    with open(f"{path}/info") as file:
        info = json.load(file)
    placed = np.unique(np.concatenate([ids for level in info["spatial"] for _, ids in lists(level)]))
    by_id = opened(info["by_id"])
    found = {("id", id): by_id[id.to_bytes(8, "big")] for id in range(0, lines, max(1, lines // 1000))}
    found |= {(index["id"], key): ids.tobytes() for index in info["relationships"] for key, ids in lists(index)}
    return found, placed


def agreement(_, ours, theirs, lines):
    """The share of those values that are equal. ngsidekick leaves a few lines out of space, and we must not."""
    (ours, placed), (theirs, _) = contents(ours, int(lines)), contents(theirs, int(lines))
    assert np.array_equal(placed, np.arange(int(lines)))
    return np.mean([ours.get(key) == theirs.get(key) for key in ours | theirs])


if __name__ == "__main__":
    step = {step.__name__: step for step in (make, write, agreement)}[sys.argv[1]]
    print(step(int(sys.argv[2]), *sys.argv[3:]))
