// Volumes that Python's libraries write, each with what it should read as.
import { join } from "node:path";
import { expect } from "vitest";
import { freshFolder } from "../support/folders.js";
import { summaryOf } from "../support/sources.js";
import { python } from "./python.js";

const PRELUDE = `
import hashlib, os, warnings
import numpy as np
warnings.simplefilter("ignore")
os.chdir(args)
random = np.random.default_rng(1)
cases = []
INTEGERS = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"]

def volume(dtype="u2", shape=(9, 21, 37)):
    "Values over the type's whole range, in runs, so that they compress."
    dtype = np.dtype(dtype)
    native = dtype.newbyteorder("=")
    if dtype.kind in "ui": values = random.integers(np.iinfo(native).min, np.iinfo(native).max, 50, native, True)
    else: values = random.normal(size=50) * 100 if dtype.kind == "f" else random.random(50) < 0.5
    count = int(np.prod(shape))
    return np.repeat(random.choice(values, count), 5)[:count].reshape(shape).astype(dtype)

def reads(address, czyx, options={}, **more):
    array = np.asarray(czyx)
    array = array.reshape((1,) * (4 - array.ndim) + array.shape)
    array = array.astype({"bool": "uint8", "float16": "float32"}.get(array.dtype.name, array.dtype.name))
    digest = hashlib.sha256(array.tobytes()).hexdigest()[:16]
    summary = dict(type=array.dtype.name, channels=len(array), size=array.shape[:0:-1], digest=digest, **more)
    cases.append(dict(address=address, options=options, summary=summary))

def refused(address, reason): cases.append(dict(address=address, reason=reason))
`;

interface Case {
  address: string;
  options?: Parameters<typeof summaryOf>[1];
  summary?: object;
  reason?: string;
}

/** The program writes files in its working folder, and calls `reads` or `refused` for each. */
export async function checkWritten(program: string): Promise<void> {
  const [folder, indent] = [freshFolder(), /^\n*( *)/.exec(program)?.[1] ?? ""];
  const body = program.replaceAll(`\n${indent}`, "\n");
  const cases = await python<Case[]>(`${PRELUDE}${body}\nanswer(cases)`, folder);
  expect(cases).not.toEqual([]);
  for (const { address, options, summary, reason = "" } of cases) {
    const outcome = await summaryOf(join(folder, address), options).catch((error: unknown) => String(error));
    if (summary) expect.soft(typeof outcome === "string" ? { outcome } : outcome, address).toMatchObject(summary);
    else
      expect.soft(JSON.stringify(outcome), address).toMatch(new RegExp(`^"InvalidInputError: .*${folder}.*${reason}`));
  }
}
