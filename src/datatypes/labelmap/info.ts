// A labelmap's settings and extents, as DVID's clients read and change them.
import { InvalidInputError } from "../../errors.js";
import { samePoint } from "../../formats/geometry.js";
import { ENTRY } from "../../formats/stored/mapping-segment.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { parseExtents, putExtents, readExtents } from "../grid/extents.js";
import { cornersOf, gridMetadata, gridProperties, type Content } from "../grid/info.js";
import type { Options } from "../options.js";
import { BLOCKS, INDEX_HEADS } from "./keys.js";
import { maxLabelsByVersion, readCounter, withInherited } from "./label-counter.js";
import { filledShards } from "./mapping/shards.js";
import { parseSettings, type LabelmapSettings } from "./settings.js";

type Labelmap = InstanceVersion<LabelmapSettings>;

const CONTENT: Content = { Values: [{ DataType: "uint64", Label: "labelmap" }], Interpolable: false, Background: 0 };

export async function describe({ view, instance: { settings }, snapshot }: Labelmap): Promise<object> {
  const [extents, counter, own] = [await readExtents(view), await readCounter(view), await maxLabelsByVersion(view)];
  const inherited = withInherited(snapshot.state.versions, own);
  return {
    Extended: {
      ...gridProperties(CONTENT, settings, extents),
      MaxLabel: Object.fromEntries([...own.keys()].map((version) => [version, inherited[version]])),
      MaxRepoLabel: counter.highest,
      NextLabel: counter.cursor,
      NextLabelCeiling: counter.ceiling || undefined,
      IndexedLabels: settings.indexed,
      MaxDownresLevel: settings.maxScale,
      ...settings.segments,
    },
    Extents: cornersOf(extents),
  };
}

export async function describeAxes({ view, instance: { settings } }: Labelmap): Promise<object> {
  return gridMetadata(CONTENT, settings, await readExtents(view));
}

/** Counts the entries of all versions. The size is an estimate, since pages leave out the bytes that their entries share. */
export async function describeMapping({ view, instance, snapshot }: Labelmap): Promise<object> {
  const MapEntries = (await filledShards(view)).reduce((sum, { entries }) => sum + entries, 0);
  const MapSize = `${((MapEntries * (4 * ENTRY + 1)) / 1e6).toFixed(1)} MB`;
  const versions = snapshot.state.versions.length;
  return { [instance.name]: { MapEntries, MapSize, NumVersions: versions, MaxVersion: versions } };
}

/** Changes the settings that the options name, and with MinPoint or MaxPoint the extents of this version. */
export function configure(at: Labelmap, options: Options): Promise<void> {
  return at.reconfigure("post-info", async (instance, tx) => {
    const settings = parseSettings(options, instance.settings);
    const fixed = !samePoint(settings.blockSize, instance.settings.blockSize)
      ? "BlockSize"
      : settings.indexed !== instance.settings.indexed
        ? "IndexedLabels"
        : undefined;
    if (fixed && ((await tx.anyWritten(withPrefix(BLOCKS))) || (await tx.anyWritten(withPrefix(INDEX_HEADS)))))
      throw new InvalidInputError(`${fixed} cannot change once an instance holds blocks or indices`);
    const extents = parseExtents(options, await readExtents(tx));
    if (extents) putExtents(tx, extents);
    return { settings };
  });
}
