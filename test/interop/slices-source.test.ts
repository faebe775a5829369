import { it } from "vitest";
import { checkWritten } from "./written.js";

it("reads tifffile's types, layouts and compressions", () =>
  checkWritten(`
    import tifffile
    def write(name, data, czyx=None, **options):
        tifffile.imwrite(name, data, **options)
        reads(name, data if czyx is None else czyx)
    for at, dtype in enumerate(INTEGERS + ["f2", "f4", "f8"]):
        write(f"plain-{at}.tif", volume(dtype), bigtiff=at % 2 == 0)
        for order in "<>":
            predictor = 2 if dtype in INTEGERS else 3
            write(f"strips-{at}{order}.tif", volume(dtype), byteorder=order, compression="lzw", predictor=predictor, rowsperstrip=8)
            write(f"tiles-{at}{order}.tif", volume(dtype), byteorder=order, compression="zlib", tile=(16, 16), bigtiff=True)
    for compression in ["packbits", "zstd", "deflate"]: write(compression, volume(), compression=compression)
    write("plain-tiles.tif", volume(), tile=(16, 32))
    write("one-strip.tif", volume("u4", (2, 700, 900)))
    write("mask.tif", volume("?"))
    write("twelve-bits.tif", volume() % 4096, bitspersample=12)
    write("palette.tif", volume("u1"), photometric="palette", colormap=volume("u2", (3, 256)))
    write("unlisted.tif", volume(), truncate=True)
    write("bare.tif", volume(), metadata=None)
    for depth in [1, 3, 4]: write(f"thin-{depth}.tif", volume("u2", (depth, 21, 37)))
    write("planar-slices.tif", volume("u2", (3, 21, 37)), photometric="rgb", planarconfig="separate")
    rgb = volume("u1", (3, 9, 21, 37))
    write("rgb.tif", np.moveaxis(rgb, 0, -1), rgb, photometric="rgb", compression="zlib", predictor=True)
    write("planar.tif", np.moveaxis(rgb, 0, 1), rgb, photometric="rgb", planarconfig="separate", tile=(16, 16))
    write("channels.tif", rgb)
    write("named.tif", np.moveaxis(rgb, 0, 1), rgb, photometric="minisblack", metadata=dict(axes="ZCYX"))
    data = volume()
    write("padded.tif", data[None, ..., None], data)
    with tifffile.TiffWriter("appended.tif") as file:
        for page in data:
            file.write(page)
            file.write(page[::2, ::2], subfiletype=1)
    reads("appended.tif", data)
    tifffile.imwrite("jpeg.tif", volume("u1"), compression="jpeg", tile=(16, 16))
    reads("jpeg.tif", tifffile.imread("jpeg.tif"))
    tifffile.imwrite("lzma.tif", data, compression="lzma")
    refused("lzma.tif", "compression 34925")
  `));

it("reads the stacks of ImageJ and OME with their voxel size", () =>
  checkWritten(`
    import tifffile
    data, two = volume(), volume("u2", (2, 9, 21, 37))
    imagej = dict(imagej=True, resolution=(250, 200), byteorder=">")
    for name, unit in dict(a="um", b="micron", c="\\\\u00B5m").items():
        tifffile.imwrite(name, data, metadata=dict(axes="ZYX", spacing=0.04, unit=unit), truncate=name == "c", **imagej)
        reads(name, data, voxelSize=[4, 5, 40])
    tifffile.imwrite("misnamed.tif", data, **imagej)
    reads("misnamed.tif", data)
    tifffile.imwrite("hyper.tif", np.moveaxis(two, 0, 1), metadata=dict(axes="ZCYX"), **imagej)
    reads("hyper.tif", two)
    tifffile.imwrite("times.tif", two, metadata=dict(axes="TZYX"), **imagej)
    os.mkdir("split")
    for z, page in enumerate(data):
        tifffile.imwrite(f"split/{z}.tif", page, description="ImageJ=1.54f\\nimages=9\\nslices=9", metadata=None)
    reads("split", data)
    refused("split/0.tif", "describes more slices than it has")
    with open("cut.tif", "wb") as file: file.write(open("c", "rb").read(9000))
    refused("cut.tif", "cut short")
    refused("times.tif", "hyperstack of T = 2, Z = 9")

    sizes = dict(PhysicalSizeX=0.004, PhysicalSizeY=0.005, PhysicalSizeYUnit="µm", PhysicalSizeZ=40, PhysicalSizeZUnit="nm")
    with tifffile.TiffWriter("pyramid.ome.tif", bigtiff=True) as file:
        file.write(data, subifds=1, tile=(16, 16), metadata=dict(axes="ZYX", **sizes))
        file.write(data[:, ::2, ::2], subfiletype=1, tile=(16, 16))
        file.write(data[0, :5, :5], metadata=dict(Name="thumbnail"))
    reads("pyramid.ome.tif", data, voxelSize=[4, 5, 40])
    for axes, array in dict(CZYX=two, ZCYX=np.moveaxis(two, 0, 1)).items():
        tifffile.imwrite(axes + ".ome.tif", array, metadata=dict(axes=axes))
        reads(axes + ".ome.tif", two)
  `));

it("reads Pillow's slices", () =>
  checkWritten(`
    from PIL import Image
    def write(name, pages, czyx, ending="png", options={}, **saving):
        os.mkdir(name)
        for z, page in enumerate(pages): page.save(f"{name}/slice {z + 5}.{ending}", **saving)
        reads(name, czyx, options)
    def pages(data, palette=None):
        images = [Image.fromarray(page) for page in data]
        for image in images if palette is not None else []: image.putpalette(palette.tobytes())
        return images
    gray, deep, rgb = volume("u1"), volume("u2"), volume("u1", (9, 21, 37, 3))
    write("gray", pages(gray), gray)
    write("deep", pages(deep), deep)
    write("signed", pages(deep.astype("i4")), deep.astype("i4"), "TIF", compression="tiff_lzw")
    write("rgb", pages(rgb), np.moveaxis(rgb, -1, 0))
    for mode in ["RGB", "RGBA", "LA", "P"]: write("gray-" + mode, [page.convert(mode) for page in pages(gray)], gray)
    write("alpha-tiff", [page.convert("LA") for page in pages(gray)], gray, "tif")
    write("mask", pages(gray > 99), (gray > 99) * np.uint8(255))
    colours = random.integers(0, 256, (256, 3), "u1")
    write("indices", pages(gray, colours), gray, transparency=0)
    write("few-indices", pages(gray % 4, colours[:4]), gray % 4)
    write("black-palette", pages(gray, 0 * colours), gray)
    write("colours", pages(gray, colours), np.moveaxis(colours[gray], -1, 0), options=dict(kind="image"))
    os.mkdir("jpeg")
    for z, page in enumerate(pages(gray)): page.save(f"jpeg/{z}.jpg", progressive=z % 2, icc_profile=bytes(99999))
    reads("jpeg/*.jpg", [np.array(Image.open(f"jpeg/{z}.jpg")) for z in range(9)])
    for compression in ["raw", "packbits", "tiff_adobe_deflate", "jpeg"]:
        first, *rest = pages(gray)
        first.save(compression + ".tif", save_all=True, append_images=rest, compression=compression)
        image = Image.open(compression + ".tif")
        reads(compression + ".tif", [image.seek(z) or np.array(image) for z in range(9)])
  `));
