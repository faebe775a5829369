"""The Python side of volumes.ts. Each step prints one number. Imports and preparation are not timed."""

import itertools
import json
import multiprocessing
import sys
import time

import numpy as np

# The whole process is timed too, so it imports only what its step needs.
if sys.argv[1] == "downsample":
    import tinybrain
    from cloudvolume import Bbox, CloudVolume
else:
    import tensorstore as ts


def store_at(path, **more):
    return ts.open({"driver": "neuroglancer_precomputed", "kvstore": f"file://{path}/", **more}).result()


def write(cores, source, path):
    """From voxels in memory to shards of 512 chunks, each written once."""
    volume = store_at(source)
    labels = volume.read(order="F").result()
    bits = sum(((side - 1) // 64).bit_length() for side in labels.shape[:3])
    sharding = {"@type": "neuroglancer_uint64_sharded_v1", "hash": "identity"}
    sharding |= {"minishard_index_encoding": "gzip", "data_encoding": "gzip"}
    sharding |= {"preshift_bits": min(bits, 6), "minishard_bits": min(max(bits - 6, 0), 3), "shard_bits": max(bits - 9, 0)}
    spec = volume.spec().to_json()
    began = time.perf_counter()
    store = store_at(
        path,
        create=True,
        dtype=volume.dtype,
        context={"data_copy_concurrency": {"limit": cores}, "file_io_concurrency": {"limit": cores}},
        multiscale_metadata=spec["multiscale_metadata"],
        scale_metadata=spec["scale_metadata"] | {"sharding": sharding},
    )
    with ts.Transaction() as transaction:
        store.with_transaction(transaction).write(labels).result()
    return 1000 * (time.perf_counter() - began)


def repeat(_, source, path):
    """Twice along each axis, so that start-up counts for less."""
    volume = store_at(source)
    labels, spec = volume.read(order="F").result(), volume.spec().to_json()
    size = np.array(labels.shape[:3])
    scale = spec["scale_metadata"] | {"size": (2 * size).tolist(), "voxel_offset": [0, 0, 0]}
    store = store_at(path, create=True, dtype=volume.dtype, multiscale_metadata=spec["multiscale_metadata"], scale_metadata=scale)
    for corner in itertools.product(*((0, side) for side in size)):
        store[tuple(map(slice, corner, corner + size))].write(labels).result()
    return 0


def downsample_box(path, box, factor, levels):
    volume = CloudVolume(f"precomputed://file://{path}", progress=False, compress=False)
    for mip, labels in enumerate(tinybrain.downsample_segmentation(volume[box], factor, num_mips=levels), 1):
        volume.mip = mip
        corner = box.minpt // np.array(factor) ** mip
        volume[Bbox(corner, corner + labels.shape[:3])] = labels


def downsample(cores, path, factor, levels):
    """A process on each core takes boxes that fill whole chunks at every level. Chunks are not gzipped, as ours are not."""
    factor, levels = tuple(map(int, factor.split(","))), int(levels)
    began = time.perf_counter()
    volume = CloudVolume(f"precomputed://file://{path}")
    for mip in range(1, levels + 1):
        volume.add_scale(np.array(factor) ** mip, chunk_size=volume.chunk_size)
    volume.commit_info()
    bounds, shape = volume.bounds, volume.chunk_size * np.array(factor) ** levels
    corners = itertools.product(*map(range, bounds.minpt, bounds.maxpt, shape))
    boxes = [Bbox.intersection(Bbox(corner, corner + shape), bounds) for corner in corners]
    with multiprocessing.Pool(cores) as pool:
        pool.starmap(downsample_box, [(path, box, factor, levels) for box in boxes])
    return 1000 * (time.perf_counter() - began)


def agreement(_, ours, theirs):
    """The share of equal voxels at the first scale that was made. The tools break ties in their own ways."""
    with open(f"{theirs}/info") as info:
        scale = min(1, len(json.load(info)["scales"]) - 1)
    return np.mean(np.equal(*(store_at(path, scale_index=scale).read().result() for path in (ours, theirs))))


if __name__ == "__main__":
    step = {step.__name__: step for step in (write, repeat, downsample, agreement)}[sys.argv[1]]
    print(step(int(sys.argv[2]), *sys.argv[3:]))
