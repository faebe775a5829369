import { it } from "vitest";
import { checkWritten } from "./written.js";

it("reads zarr-python's version 2", () =>
  checkWritten(`
    import numcodecs as nc, zarr
    def write(name, data, **options):
        zarr.create_array(name, data=data, chunks=(4, 8, 16), zarr_format=2, **options)
        reads(name, data)
    for at, dtype in enumerate(INTEGERS + ["f2", "f4", "f8", "?"]):
        write(f"little-{at}", volume("<" + dtype))
        write(f"big-{at}", volume(">" + dtype), order="F", chunk_key_encoding={"name": "v2", "separator": "/"})
    bloscs = [nc.Blosc(name, shuffle=at % 3) for at, name in enumerate(["lz4", "zstd", "zlib", "blosclz", "lz4hc"])]
    for at, codec in enumerate(bloscs + [None, nc.Zlib(), nc.GZip(), nc.Zstd(checksum=True), nc.LZ4()]):
        write(f"codec-{at}", volume("u8"), compressors=codec)
    write("delta", volume("u8"), filters=[nc.Delta("<u8")])
    write("delta-f", volume(">i2"), filters=[nc.Delta(">i2")], order="F")
    write("shuffle", volume("u4"), filters=[nc.Shuffle(4)])
    zarr.create_array("bz2", data=volume(), zarr_format=2, compressors=nc.BZ2())
    refused("bz2", "bz2.* cannot be read")
    zarr.create_array("complex", shape=(3, 3, 3), dtype="c8", zarr_format=2)
    refused("complex", "fill_value|its type")
  `));

it("reads zarr-python's version 3, with fill values", () =>
  checkWritten(`
    import zarr
    from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, ShardingCodec, TransposeCodec
    def write(name, data, chunks=(4, 8, 16), **options):
        zarr.create_array(name, data=data, chunks=chunks, **options)
        reads(name, data)
    for at, dtype in enumerate(INTEGERS + ["f2", "f4", "f8", "?"]):
        write(f"plain-{at}", volume(dtype))
        write(f"sharded-{at}", volume(dtype), shards=(8, 16, 32), serializer=BytesCodec(endian="big"))
    write("turned", volume(), filters=[TransposeCodec(order=(1, 2, 0)), TransposeCodec(order=(0, 2, 1))])
    write("checked", volume(), compressors=[GzipCodec(), Crc32cCodec()], chunk_key_encoding={"name": "v2"})
    write("dots", volume(), compressors=BloscCodec(), chunk_key_encoding={"name": "default", "separator": "."})
    write("index-first", volume(), shards={"shape": (8, 16, 32), "index_location": "start"})
    inner = ShardingCodec(chunk_shape=(4, 8, 16), codecs=[ShardingCodec(chunk_shape=(2, 4, 4))])
    write("nested", volume(), chunks=(8, 16, 32), serializer=inner, compressors=None)
    for at, (dtype, fill) in enumerate([("u8", 2**64 - 2), ("i2", -3), ("f4", np.nan), ("f2", 1.5), ("?", True)]):
        for name, options in dict(v2=dict(zarr_format=2), v3={}, shards=dict(shards=(8, 16, 32))).items():
            array = zarr.create_array(f"{name}-{at}", shape=(9, 21, 37), dtype=dtype, chunks=(4, 8, 16), fill_value=fill, **options)
            array[2:5, 3:9, 20:30] = volume(dtype, (3, 6, 10))
            reads(f"{name}-{at}", array[:])
    data = volume("u1", (3, 9, 21, 37))
    write("channels", data, chunks=(2, 4, 8, 16))
    zarr.create_array("named", data=data.transpose(), chunks=(16, 8, 4, 2), dimension_names=["x", "y", "z", "channel"])
    reads("named", data)
  `));

it("reads tensorstore's", () =>
  checkWritten(`
    import tensorstore as ts
    def write(name, driver, metadata, **options):
        data = volume("u8")
        spec = dict(driver=driver, kvstore=dict(driver="file", path=name), metadata=metadata)
        ts.open(spec, create=True, dtype=ts.uint64, shape=data.shape, **options).result().write(data).result()
        reads(name, data)
    write("v2", "zarr", dict(chunks=[4, 8, 16]))
    write("v2-zstd", "zarr", dict(chunks=[4, 8, 16], order="F", compressor=dict(id="zstd", level=3)))
    layout = dict(read_chunk_shape=[4, 8, 16], write_chunk_shape=[8, 16, 32])
    write("v3", "zarr3", {}, chunk_layout=ts.ChunkLayout(inner_order=[2, 0, 1], **layout))
    transpose = lambda *order: dict(name="transpose", configuration=dict(order=order))
    little = dict(name="bytes", configuration=dict(endian="little"))
    sharding = dict(chunk_shape=[16, 4, 8], codecs=[transpose(1, 0, 2), little, "zstd"], index_codecs=[transpose(3, 1, 0, 2), little])
    grid = dict(name="regular", configuration=dict(chunk_shape=[8, 24, 32]))
    write("turned-shards", "zarr3", dict(chunk_grid=grid, codecs=[transpose(2, 0, 1), dict(name="sharding_indexed", configuration=sharding)]))
  `));

it("reads OME groups of versions 0.4 and 0.5", () =>
  checkWritten(`
    import zarr
    axes = [dict(name="t", type="time"), dict(name="c", type="channel")]
    axes += [dict(name=name, type="space", unit="micrometer") for name in "zyx"]
    def write(group, data, version, **more):
        datasets = []
        for level, step in enumerate([1, 2]):
            group.create_array(str(level), data=data[None, None, :, ::step, ::step], chunks=(1, 1, 4, 8, 16))
            scale, shift = [1, 1, 0.04, 0.004 * step, 0.004 * step], 0.002 * (step - 1)
            steps = [dict(type="scale", scale=scale), dict(type="translation", translation=[0, 0, 0.4, 0.08 + shift, -0.024 + shift])]
            datasets.append(dict(path=str(level), coordinateTransformations=steps))
        attributes = dict(multiscales=[dict(axes=axes, datasets=datasets)], **more)
        group.attrs.update(attributes if version == 2 else dict(ome=attributes))
    for version in [2, 3]:
        name, image, cells = f"v{version}.ome.zarr", volume("u1"), volume("u4")
        top = zarr.create_group(name, zarr_format=version)
        write(top, image, version)
        labels = top.create_group("labels")
        labels.attrs.update(dict(labels=["cells"]) if version == 2 else dict(ome=dict(labels=["cells"])))
        write(labels.create_group("cells"), cells, version, **{"image-label": {}})
        reads(name, image, voxelSize=[4, 4, 40], origin=[-6, 20, 10])
        reads(name, image[:, ::2, ::2], dict(scale=1), voxelSize=[8, 8, 40], origin=[-3, 10, 10])
        reads(name + "/1", image[:, ::2, ::2], voxelSize=[8, 8, 40], origin=[-3, 10, 10])
        for path in ["/labels", "/labels/cells", "/labels/cells/0", ":labels/cells"]: reads(name + path, cells, kind="labels")
        reads(name, cells, dict(kind="labels"))
  `));
