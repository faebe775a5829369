// Small volumes in files, made without the code that reads them.
import { join } from "node:path";
import { File, ready } from "h5wasm/node";
import { writeFiles, type Files } from "../../support/files.js";
import { freshFolder } from "../../support/folders.js";

export type { Files };

export const folderWith = (files: Files, folder = freshFolder()) => writeFiles(files, folder);

export const fileWith = (bytes: Uint8Array, name = "volume") => join(folderWith({ [name]: bytes }), name);

export const counting = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

export function npy(samples: ArrayBufferView, descr: string, shape: string, fortran = "False"): Buffer {
  const text = `{'descr': '${descr}', 'fortran_order': ${fortran}, 'shape': ${shape}, }`.padEnd(117) + "\n";
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${text}`, "latin1"), new Uint8Array(samples.buffer)]);
}

export async function hdf5(...datasets: Parameters<File["create_dataset"]>[0][]): Promise<string> {
  await ready;
  const path = join(freshFolder(), "cells.h5");
  const file = new File(path, "w");
  for (const dataset of datasets) file.create_dataset(dataset);
  file.close();
  return path;
}

export function zarray(shape: number[], chunks = shape, more = {}) {
  return { zarr_format: 2, shape, chunks, dtype: "|u1", order: "C", compressor: null, fill_value: 0, ...more };
}
