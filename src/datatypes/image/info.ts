// An image's settings and extents, as DVID's clients read and change them.
import { InvalidInputError } from "../../errors.js";
import { samePoint, type Box } from "../../formats/geometry.js";
import type { BlockLayout } from "../../formats/image-block.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { View } from "../../versions/log/view.js";
import { parseExtents, putExtents, readExtents } from "../grid/extents.js";
import { cornersOf, gridMetadata, gridProperties, type Content } from "../grid/info.js";
import type { Options } from "../options.js";
import { IMAGE_BLOCKS } from "./blocks.js";
import { parseSettings, type ImageSettings } from "./settings.js";

type At = InstanceVersion<ImageSettings>;

function contentOf({ channels, sampleBytes, background }: ImageSettings): Content {
  const DataType = `uint${8 * sampleBytes}`;
  const labels = channels === 1 ? [DataType] : ["red", "green", "blue", "alpha"];
  return { Values: labels.map((Label) => ({ DataType, Label })), Interpolable: true, Background: background };
}

export async function extentsOf(view: View, settings: ImageSettings): Promise<Box | undefined> {
  return (await readExtents(view)) ?? settings.firstExtents;
}

export async function describe({ view, instance: { settings } }: At): Promise<object> {
  const extents = await extentsOf(view, settings);
  return { Extended: gridProperties(contentOf(settings), settings, extents), Extents: cornersOf(extents) };
}

export async function describeAxes({ view, instance: { settings } }: At): Promise<object> {
  return gridMetadata(contentOf(settings), settings, await extentsOf(view, settings));
}

/** The setting by which blocks of one layout cannot be read in the other. */
export function differingSetting(a: BlockLayout, b: BlockLayout): string | undefined {
  if (!samePoint(a.blockSize, b.blockSize)) return "BlockSize";
  return a.compression === b.compression ? undefined : "Compression";
}

/** Changes the settings that the options name, and with MinPoint or MaxPoint the extents of this version. */
export function configure(at: At, options: Options): Promise<void> {
  return at.reconfigure("post-info", async (instance, tx) => {
    const settings = parseSettings(options, instance.settings);
    const fixed = differingSetting(settings, instance.settings);
    if (fixed && (await tx.anyWritten(withPrefix(IMAGE_BLOCKS))))
      throw new InvalidInputError(`${fixed} cannot change once an instance holds blocks`);
    const extents = parseExtents(options, await extentsOf(tx, settings));
    if (extents) putExtents(tx, extents);
    return { settings };
  });
}
