// The header of NumPy's .npy, versions 1 to 3.
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../bytes.js";
import { stridesIn } from "./axes.js";
import { parseNumpyType, type SampleCoding } from "./samples.js";

const MAGIC = "\x93NUMPY";
/** Only arrays of records have longer ones. */
export const MAX_NPY_HEADER_BYTES = 2 ** 17;

export interface NpyHeader {
  readonly coding: SampleCoding;
  readonly shape: readonly number[];
  /** In samples. */
  readonly strides: readonly number[];
  /** Where the samples begin. */
  readonly offset: number;
}

export function isNpy(start: Uint8Array): boolean {
  return asBuffer(start).toString("latin1", 0, MAGIC.length) === MAGIC;
}

export function parseNpyHeader(start: Uint8Array): NpyHeader {
  const [bytes, version] = [asBuffer(start), start[MAGIC.length]];
  if (version < 1 || version > 3) throw new InvalidInputError(`it is version ${version} of .npy, and 1 to 3 are read`);
  const textAt = version === 1 ? 10 : 12;
  const offset = bytes.length < textAt ? Infinity : textAt + bytes.readUIntLE(8, textAt - 8);
  if (offset > bytes.length) throw new InvalidInputError("its header is cut short or damaged");
  const field = (name: string, value: RegExp): string => {
    const found = new RegExp(`['"]${name}['"]\\s*:\\s*${value.source}`).exec(bytes.toString("latin1", textAt, offset));
    if (!found) throw new InvalidInputError(`its header is damaged: it gives no ${name}`);
    return found[1];
  };
  const coding = parseNumpyType(field("descr", /['"]?([^'"]*)/).replace(/^\[.*/, "records"));
  // Python 2 put an L after each number.
  const shape = (field("shape", /\(([\d\s,L]*)\)/).match(/\d+/g) ?? []).map(Number);
  const order = upTo(shape.length);
  if (field("fortran_order", /(True|False)/) === "True") order.reverse();
  return { coding, shape, strides: stridesIn(shape, order), offset };
}
