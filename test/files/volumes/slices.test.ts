import { writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { describe, expect, it } from "vitest";
import { boxAt } from "../../../src/formats/geometry.js";
import { pagesOfSlices, stackOf } from "../../../src/formats/tiff/description.js";
import { zeros } from "../../../src/formats/voxel-array.js";
import { openVolume, valuesAt } from "../../support/sources.js";
import { png, tiff } from "../pictures.js";
import { counting, fileWith, folderWith } from "./made.js";

/** Each is one pixel, whose value is the file's place in the list, from 1. */
const slices = (...names: string[]) => Object.fromEntries(names.map((name, z) => [name, png(1, Uint8Array.of(z + 1))]));

describe("the files of a stack", () => {
  it.each([
    [["s8.png", "s9.PNG", "S10.png", "s011.png"], []],
    [["run2_z0_ch1.png", "run2_z1_ch1.png"], []],
    [["170001_5.png", "170342_6.png", "170399_7.png"], []],
    [["0_fa.png", "1_0c.png", "2_be.png"], []],
    [["z0.png", "z10.png", "z20.png"], [/go up by 10/]],
    [["a.png", "b.png", "c.png"], [/no number counts/]],
  ])("are in order as %j", async (names, warnings) => {
    const volume = await openVolume(folderWith(slices(...names)));
    expect(await volume.values()).toEqual(counting(names.length));
    expect(volume.warnings).toEqual(warnings.map((warning): unknown => expect.stringMatching(warning)));
  });

  it("are told from what else lies in the folder", async () => {
    const litter = { ".DS_Store": "x", "Thumbs.db": "x", "._s1.png": "x", "notes.txt": "x", info: "x", "s2.png~": "x" };
    const others = slices("overview.png", "s2 copy.png", "old/s4.png");
    const folder = folderWith({ ...litter, ...others, ...slices("s1.png", "s2.png", "s3.png") });
    for (const address of [folder, `${folder}/`, `${folder}/*`, `file://${folder}/*.png`]) {
      const volume = await openVolume(address);
      expect(await volume.values()).toEqual([1, 2, 3]);
      expect(volume.warnings).toEqual([expect.stringMatching(/"overview.png", "s2 copy.png" .* left out/)]);
    }
  });

  it("may lie in a folder each, or in one whose name looks like a glob", async () => {
    expect(await valuesAt(`${folderWith(slices("9/em.png", "10/em.png"))}/*/em.png`)).toEqual([1, 2]);
    expect(await valuesAt(`${folderWith(slices("[a]/1.png", "[a]/2.png"))}/[a]`)).toEqual([1, 2]);
  });

  it("may have several pages each", async () => {
    const pages = (...values: number[]) =>
      tiff(
        1,
        values.map((value) => Uint8Array.of(value)),
      );
    expect(await valuesAt(folderWith({ "1.tif": pages(1, 2), "2.tif": pages(3) }))).toEqual([1, 2, 3]);
  });

  it("give another identity once one has changed", async () => {
    const folder = folderWith(slices("1.png", "2.png"));
    const identity = async () => (await openVolume(folder)).found.identity;
    const [first, volume] = [await identity(), await openVolume(folder)];
    expect(await identity()).toBe(first);
    writeFileSync(join(folder, "2.png"), png(1, Uint16Array.of(300)));
    await expect(volume.values()).rejects.toThrow(/2\.png": it has changed/);
    writeFileSync(join(folder, "1.png"), png(1, Uint16Array.of(300)));
    expect(await identity()).not.toBe(first);
  });

  it.each([
    [slices("s0.png", "s1.png", "s3.png"), /slice 2 is missing from .*"s1.png" is followed by "s3.png"/],
    [slices("s0.png", "s2.png"), /slice 1 is missing/],
    [slices("s0.png", "s10.png", "s30.png"), /slice 20 is missing/],
    [slices("s1.png", "s2.png", "s02.tif"), /same slice twice, as .*s02.tif/],
    [slices("raw1.png", "raw2.png", "seg1.png", "seg2.png"), /several series .*"raw1.png", "seg1.png"/],
    [{ ...slices("1.png"), "2.png": png(2, Uint8Array.of(1, 2)) }, /2\.png": it has 2 x 1 .* "1.png" has 1 x 1/],
    [{ ...slices("1.png"), "2.png": png(1, Uint16Array.of(1)) }, /2\.png": .* of uint16, and "1.png" .* of uint8/],
    [{ ...slices("1.png"), "2.png": "" }, /2\.png": it is empty/],
    [{ "a.tif": tiff(1, [Uint8Array.of(1), Uint8Array.of(1, 2)]) }, /page 2 of ".*a\.tif": it has 1 x 2 pixels/],
  ])("are refused: case %#", (files, reason) => expect(openVolume(folderWith(files))).rejects.toThrow(reason));
});

describe("colour", () => {
  const rgb = (...values: number[]) => png(1, Uint8Array.from(values), values.length);

  it("is kept, unless it is gray", async () => {
    expect(await valuesAt(folderWith({ "1.png": rgb(1, 1, 1), "2.png": rgb(2, 3, 4) }))).toEqual([1, 2, 1, 3, 1, 4]);
    expect(await valuesAt(folderWith({ "1.png": rgb(1, 1, 1), "2.png": rgb(2, 2, 2) }))).toEqual([1, 2]);
  });

  it("is refused in a slice of a stack that seemed gray", async () => {
    const files = Object.fromEntries(counting(20).map((z) => [`${z}.png`, rgb(5, 5, z === 2 ? 6 : 5)]));
    await expect(valuesAt(folderWith(files))).rejects.toThrow(/\/2\.png": pixel 0,0 is in colour/);
  });

  it("holds labels as `load` reads them", async () => {
    expect(await valuesAt(fileWith(rgb(1, 2, 3, 4)), "labels")).toEqual([0x01020304]);
    const wide = png(1, Uint16Array.of(0x0102, 0x0304, 0x0506, 0x07f8), 4);
    expect(await valuesAt(fileWith(wide), "labels")).toEqual([0xf807060504030201n]);
    await expect(valuesAt(fileWith(rgb(1, 2, 3)), "labels")).rejects.toThrow(/several ways/);
  });
});

it("reads a large picture in bands, and a plain TIFF by rows", async () => {
  const raw = { width: 9000, height: 8000, channels: 1 } as const;
  const pixels = Buffer.alloc(raw.width * raw.height).fill(7, 5000 * raw.width + 1);
  const large = await openVolume(fileWith(await sharp(pixels, { raw }).toColourspace("b-w").png().toBuffer()));
  const corner = zeros(large, boxAt([0, 4999, 0], [2, 2, 1]));
  await large.paint(corner);
  expect([large.grain, [...corner.bytes]]).toEqual([
    [9000, 4000, 1],
    [0, 0, 0, 7],
  ]);
  expect((await openVolume(fileWith(tiff(3, [new Uint8Array(12)])))).grain).toEqual([3, 1, 1]);
});

describe("OME's description", () => {
  const stack = (pixels: string, inside: string, pages: number) => {
    const description = `<OME><Image><Pixels DimensionOrder="XYCZT" ${pixels}>${inside}</Pixels></Image></OME>`;
    return stackOf({ description, width: 1, height: 1, samples: 1, isPlanar: false, resolution: [] }, pages);
  };

  it("may put pages in any order", () => {
    const planes = `<TiffData IFD="2" FirstZ="0" PlaneCount="2"/><TiffData FirstZ='1' IFD='0' PlaneCount='2'/>`;
    expect(pagesOfSlices(stack('SizeZ="2" SizeC="2"', planes, 4))).toEqual([
      [2, 3],
      [0, 1],
    ]);
  });

  it("may spread a stack over files", () => {
    const files = [0, 1].map((z) => `<TiffData FirstZ="${z}" IFD="0"><UUID FileName="${z}.tif"/></TiffData>`).join("");
    expect(stack('SizeZ="2"', files, 1)).toMatchObject({ isPart: true, dimensions: [{ length: 1 }] });
    expect(() => stack('SizeZ="2" SizeC="2"', files, 1)).toThrow(/one file of a hyperstack/);
  });
});
