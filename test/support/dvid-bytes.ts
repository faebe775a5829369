// What DVID 3400c2cb answered about one posted block.
import { Voxels } from "./voxels.js";
import { hex } from "./wire.js";

export const SPECK = 2n ** 63n + 9n;

/** Half 7 and half 300, with three voxels of SPECK. */
export const POSTED = Voxels.painted([16, 0, 32], [16, 16, 16], (x, y, z) =>
  z === 32 && y === 1 && x >= 18 && x < 21 ? SPECK : x >= 24 ? 300 : 7,
);

export const DVID = {
  block: hex(`02000000 02000000 02000000 03000000  0700000000000000 0900000000000080 2c01000000000000
    0200 0100 0100 0100 0100 0100 0100 0100
    00000000 01000000 02000000 00000000 02000000 00000000 02000000 00000000 02000000  0038 ${"00".repeat(62)}`),
  indexOf300: hex("0a12 08 81808080808002 1208 0a06 08ac02 108010  10ac02"),
  runsOfSpeck: hex("00030000 00000000 01000000  12000000 01000000 20000000 03000000"),
  binaryBlocksOfSpeck: hex(`02000000 02000000 02000000 0900000000000080  10000000 00000000 20000000 02
    02 001c ${"00".repeat(62)} 00 00 00 00 00 00 00`),
  coloursOf7And300: ["f7cc54", "2076d4"],
  referenceOfLabelvault: "jz4qQ_yL1gXtIL5i8qk6Cw==",
};
