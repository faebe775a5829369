import Blosc from "numcodecs/blosc";

export const BLOSC_COMPRESSORS = ["blosclz", "lz4", "lz4hc", "snappy", "zlib", "zstd"];

/** By c-blosc, with items of four bytes. `shuffle` is 0 for none, 1 for bytes and 2 for bits. */
export function blosc(bytes: Uint8Array, compressor: string, shuffle: number, blockBytes = 0): Promise<Uint8Array> {
  const Codec = Blosc as new (...settings: unknown[]) => { encode(plain: Uint8Array): Promise<Uint8Array> };
  return new Codec(5, compressor, shuffle, blockBytes).encode(bytes);
}
