import sharp from "sharp";
import { expect, it } from "vitest";
import { encodeImage, parseImageFormat, type Picture } from "../../src/formats/images.js";
import { Dice, SEED } from "../support/dice.js";
import { hex } from "../support/wire.js";
import { decodePicture } from "../types/pictures.js";

const encoded = async (picture: Picture, format: string) =>
  Buffer.from(await encodeImage(picture, parseImageFormat(format)));
const colour: Picture = {
  width: 2,
  height: 1,
  channels: 4,
  samples: Uint16Array.of(0xff01, 2, 3, 0xffff, 4, 5, 0xff06, 0),
};
const gray: Picture = { width: 1, height: 2, channels: 1, samples: Uint8Array.of(7, 200) };

it.each([1, 4] as const)(
  "keeps every bit of %d channels in a PNG and a TIFF, also under an alpha of 0",
  async (channels) => {
    const dice = new Dice(SEED);
    for (const kind of [Uint8Array, Uint16Array])
      for (const format of ["png", "TIF"]) {
        const samples = new kind(channels * 35).map((_, at) => (at % 8 === 3 ? 0 : dice.below(65_536)));
        const picture = { width: 7, height: 5, channels, samples };
        expect(await decodePicture(await encoded(picture, format))).toEqual(picture);
      }
  },
);

it("lays a picture on black for a BMP and a JPEG", async () => {
  expect((await encoded(colour, "bmp")).subarray(54)).toEqual(hex("0000ffff 000000ff"));
  expect(await sharp(await encoded(colour, "jpg:95")).metadata()).toMatchObject({
    format: "jpeg",
    width: 2,
    channels: 3,
  });
});

it("keeps gray as one channel in a BMP and a JPEG", async () => {
  expect((await encoded(gray, "bmp")).subarray(54 + 4 * 255)).toEqual(hex("ffffff00 07000000 c8000000"));
  expect(await sharp(await encoded(gray, "jpeg")).metadata()).toMatchObject({
    height: 2,
    channels: 1,
    isProgressive: false,
  });
});

it("refuses other formats, and a side that is too long", async () => {
  expect(() => parseImageFormat("gif")).toThrow(/png, jpg/);
  await expect(encoded({ ...gray, height: 65_501 }, "jpg")).rejects.toThrow(/at most 65500/);
});
