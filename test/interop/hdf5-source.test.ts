import { it } from "vitest";
import { checkWritten } from "./written.js";

it("reads every type and filter of h5py and its plugins", () =>
  checkWritten(`
    import h5py, hdf5plugin as plugins
    def write(name, data, **options):
        with h5py.File(name, "w") as file: file.create_dataset("stack", data=data, **options)
        reads(name, data)
    for at, dtype in enumerate(INTEGERS + ["f2", "f4", "f8", "?"]):
        write(f"little-{at}.h5", volume("<" + dtype))
        write(f"big-{at}.h5", volume(">" + dtype), chunks=(4, 8, 16), compression="lzf")
    filters = dict(gzip=dict(compression="gzip", shuffle=True, fletcher32=True), szip=dict(compression="szip"))
    filters.update(scaled=dict(scaleoffset=0), blosc=plugins.Blosc(), blosc2=plugins.Blosc2(), zstd=plugins.Zstd())
    filters.update(lz4=plugins.LZ4(), bz2=plugins.BZip2(), bitshuffle=plugins.Bitshuffle())
    filters.update(blosc_zstd=plugins.Blosc("zstd"), bitshuffle_zstd=plugins.Bitshuffle(cname="zstd"))
    for name, options in filters.items(): write(name, volume("u4") % 1000, chunks=(4, 8, 16), **options)
    write("zfp", volume("f4"), chunks=(4, 8, 16), **plugins.Zfp(reversible=True))
    write("larger-than-a-read", volume("u8", (30, 200, 310)), chunks=(7, 60, 70))
    write("contiguous", volume("u8", (30, 200, 310)))
    write("flat", volume(shape=(21, 37)))
    with h5py.File("sz.h5", "w") as file: file.create_dataset("stack", data=volume("f4"), **plugins.SZ(absolute=0.1))
    refused("sz.h5", "filter 32017")
  `));

it("finds the dataset that is meant, its axes and its place", () =>
  checkWritten(`
    import h5py, json
    raw, cells = volume("u1"), volume("u8")
    with h5py.File("cremi.hdf", "w", libver="latest") as file:
        file["volumes/raw"], file["volumes/labels/neuron ids"], file["table"] = raw, cells, np.eye(3)
        file["volumes/raw"].attrs["element_size_um"] = np.float32([0.04, 0.005, 0.004])
        file["volumes/labels/neuron ids"].attrs.update(resolution=[40, 4, 4], offset=[80.0, 40, 4])
        file["nowhere"], file["text"] = h5py.SoftLink("/gone"), np.full((2, 2, 2), b"a")
    reads("cremi.hdf:volumes/raw", raw, voxelSize=[4, 5, 40], origin=[0, 0, 0])
    for name in [":/volumes/labels/neuron ids", ":volumes/labels", "/volumes/labels/neuron ids"]:
        reads("cremi.hdf" + name, cells, voxelSize=[4, 4, 40], origin=[1, 10, 2])
    refused("cremi.hdf", "several datasets.*volumes/labels/neuron ids .9 x 21 x 37., volumes/raw")
    for name in ["raw", "no/such/group", "nowhere"]: refused("cremi.hdf:" + name, "no dataset.*but .*volumes/raw")
    refused("cremi.hdf:text", "text or records")

    with h5py.File("ilastik.h5", "w") as file:
        file["exported_data"] = cells.transpose()[None, ..., None]
        file["exported_data"].attrs["axistags"] = json.dumps(dict(axes=[dict(key=key) for key in "txyzc"]), indent=2)
    reads("ilastik.h5", cells)
    with h5py.File("labelled.h5", "w", userblock_size=512) as file:
        file["a"], file["transform"] = cells.transpose(1, 0, 2), np.eye(4)
        for dimension, label in zip(file["a"].dims, "yzx"): dimension.label = label
    reads("labelled.h5", cells)
    channels = volume("f4", (3, 9, 21, 37))
    with h5py.File("channels.h5", "w") as file:
        file.create_dataset("first", data=channels, chunks=(1, 4, 8, 16))
        file["last"] = np.moveaxis(channels, 0, -1)
        file["times"] = np.stack([channels, channels])
        sparse = file.create_dataset("sparse", (9, 21, 37), "u2", chunks=(4, 8, 16), fillvalue=7)
        sparse[5, 5, 5] = 9
        reads("channels.h5:sparse", sparse[:])
        file["linked"] = h5py.ExternalLink("cremi.hdf", "volumes/raw")
        for name, source in dict(virtual="cremi.hdf", orphan="gone.h5").items():
            layout = h5py.VirtualLayout(raw.shape, "u1")
            layout[:] = h5py.VirtualSource(source, "volumes/raw", raw.shape)
            file.create_virtual_dataset(name, layout)
    for name in ["first", "last"]: reads("channels.h5:" + name, channels)
    for name in ["linked", "virtual"]: reads("channels.h5:" + name, raw)
    refused("channels.h5:orphan", "gone.h5")
    refused("channels.h5:times", "only x, y, z and the channel")
  `));

it("refuses a damaged chunk", () =>
  checkWritten(`
    import h5py
    for name in ["gzip", "lzf"]:
        with h5py.File(name, "w") as file:
            chunk = file.create_dataset("a", data=volume(), chunks=(4, 8, 16), compression=name).id.get_chunk_info(3)
        with open(name, "r+b") as file:
            file.seek(chunk.byte_offset)
            file.write(b"\\xff" * chunk.size)
        refused(name, "dataset /a, voxels .*damaged")
  `));
