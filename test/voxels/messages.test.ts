import { expect, it } from "vitest";
import { forPosting } from "../../src/voxels/messages.js";

it("posts only the bytes of views, and moves only the large buffers that were given away", () => {
  const [pack, kept, given] = [1, 2, 3].map((fill) => new Uint8Array(2 ** 20).fill(fill));
  const small = BigUint64Array.of(2n ** 64n - 1n);
  const make = () => ({
    parts: [pack.subarray(1, 4), { small, none: new Int32Array(0) }],
    text: "a",
    absent: undefined,
  });
  const { value, transfer } = forPosting({ ...make(), kept, given }, (buffer) => buffer !== kept.buffer);
  const { kept: copied, given: moved, ...rest } = structuredClone(value, { transfer });

  expect(rest).toEqual(make());
  expect((rest.parts[0] as Uint8Array).buffer.byteLength).toBe(16);
  expect([copied, moved].map((bytes) => [bytes.length, bytes[0]])).toEqual([
    [2 ** 20, 2],
    [2 ** 20, 3],
  ]);
  expect([pack, kept, given, small].map(({ length }) => length)).toEqual([2 ** 20, 2 ** 20, 0, 1]);
});
