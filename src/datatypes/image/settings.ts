import { InvalidInputError, quote } from "../../errors.js";
import { volumeOf, type Box } from "../../formats/geometry.js";
import {
  BLOCK_JPEG,
  COMPRESSIONS,
  voxelBytesOf,
  type BlockLayout,
  type Compression,
  type VoxelFormat,
} from "../../formats/image-block.js";
import { refuseLongSide } from "../../formats/images.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import { parseExtents } from "../grid/extents.js";
import { DEFAULT_RESOLUTION, parseResolution, refuseGridStore, type GridSettings } from "../grid/settings.js";
import type { Options } from "../options.js";

export interface ImageSettings extends GridSettings, BlockLayout {
  readonly background: number;
  /** The extents of a version that has none of its own. */
  readonly firstExtents?: Box;
}

const DEFAULT_LEVEL = -1;
const DVID_NAMES: Record<Compression, string> = {
  lz4: "LZ4",
  gzip: "gzip",
  jpeg: "jpeg",
  snappy: "Go Snappy",
  none: "No",
};

export function defaultSettings({ channels, sampleBytes }: VoxelFormat): ImageSettings {
  const compression = { compression: "lz4", level: DEFAULT_LEVEL } as const;
  return { channels, sampleBytes, blockSize: [32, 32, 32], ...DEFAULT_RESOLUTION, ...compression, background: 0 };
}

export function newSettings(options: Options, format: VoxelFormat): ImageSettings {
  return { ...parseSettings(options, defaultSettings(format)), firstExtents: parseExtents(options) };
}

/** What the options leave out stays as in `current`. */
export function parseSettings(options: Options, current: ImageSettings): ImageSettings {
  refuseGridStore(options);
  const compression = options.text("Compression");
  const settings = {
    ...current,
    blockSize: options.point("BlockSize", 1, LIMITS.blockSide) ?? current.blockSize,
    ...parseResolution(options, current),
    ...(compression !== undefined && parseCompression(compression)),
    background: options.integer("Background", 0, 255) ?? current.background,
  };
  refuseAbove(LIMITS.voxelsInImageBlock, volumeOf(settings.blockSize), "voxels in a block");
  if (settings.compression === "jpeg") requireJpegBlocks(settings);
  return settings;
}

function parseCompression(text: string): { compression: Compression; level: number } {
  const level = /^gzip:([1-9])$/i.exec(text)?.[1];
  if (level) return { compression: "gzip", level: Number(level) };
  const compression = COMPRESSIONS.find((name) => name === text.toLowerCase());
  if (compression) return { compression, level: DEFAULT_LEVEL };
  throw new InvalidInputError(
    `Compression must be one of ${COMPRESSIONS.join(", ")}, or gzip:1 to gzip:9, not ${quote(text)}`,
  );
}

export function requireJpegBlocks(layout: BlockLayout): void {
  if (voxelBytesOf(layout) > 1) throw new InvalidInputError("only the blocks of a uint8blk can be JPEG");
  const [width, height, depth] = layout.blockSize;
  refuseLongSide(BLOCK_JPEG, width, height * depth);
}

/** As in `Base.Compression`. DVID gives a JPEG's width as its level. */
export function describeCompression({ compression, level, blockSize }: BlockLayout): string {
  return `${DVID_NAMES[compression]} compression, level ${compression === "jpeg" ? blockSize[0] : level}`;
}
