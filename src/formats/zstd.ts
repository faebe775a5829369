import Zstd from "numcodecs/zstd";

export const ZSTD_LEVEL = 3;

export function zstd(bytes: Uint8Array): Promise<Uint8Array> {
  // The package's own types do not resolve as ES modules.
  const Codec = Zstd as new (level: number) => { encode(plain: Uint8Array): Promise<Uint8Array> };
  return new Codec(ZSTD_LEVEL).encode(bytes);
}
