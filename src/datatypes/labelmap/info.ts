// A labelmap's settings and extents, as DVID's clients read and change them.
import { InvalidInputError } from "../../errors.js";
import { blocksTouching, samePoint, sizeOf, type Box } from "../../formats/geometry.js";
import { ENTRY } from "../../formats/stored/mapping-segment.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { Options } from "../options.js";
import { putExtents, readExtents } from "./extents.js";
import { BLOCKS, INDEX_HEADS } from "./keys.js";
import { maxLabelsByVersion, readCounter } from "./label-counter.js";
import { filledShards } from "./mapping/shards.js";
import { parseSettings, type LabelmapSettings } from "./settings.js";

type Labelmap = InstanceVersion<LabelmapSettings>;

function voxelProperties({ blockSize, voxelSize, voxelUnits }: LabelmapSettings, extents: Box | undefined): object {
  const blocks = extents && blocksTouching(extents, blockSize);
  return {
    Values: [{ DataType: "uint64", Label: "labelmap" }],
    Interpolable: false,
    BlockSize: blockSize,
    VoxelSize: voxelSize,
    VoxelUnits: voxelUnits,
    MinPoint: extents?.min ?? null,
    MaxPoint: extents?.max ?? null,
    MinIndex: blocks?.min ?? null,
    MaxIndex: blocks?.max ?? null,
    Background: 0,
    GridStore: "",
    ScaleLevel: 0,
  };
}

export async function describe({ view, instance: { settings }, snapshot }: Labelmap): Promise<object> {
  const [extents, counter, own] = [await readExtents(view), await readCounter(view), await maxLabelsByVersion(view)];
  const inherited = [0n];
  for (const { id, parents } of snapshot.state.versions)
    inherited[id] = parents.reduce(
      (most, parent) => (inherited[parent] > most ? inherited[parent] : most),
      own.get(id) ?? 0n,
    );
  return {
    Extended: {
      ...voxelProperties(settings, extents),
      MaxLabel: Object.fromEntries([...own.keys()].map((version) => [version, inherited[version]])),
      MaxRepoLabel: counter.highest,
      NextLabel: counter.cursor,
      NextLabelCeiling: counter.ceiling || undefined,
      IndexedLabels: settings.indexed,
      MaxDownresLevel: settings.maxScale,
    },
    Extents: { MinPoint: extents?.min ?? null, MaxPoint: extents?.max ?? null },
  };
}

export async function describeAxes({ view, instance: { settings } }: Labelmap): Promise<object> {
  const extents = await readExtents(view);
  const Axes = ["X", "Y", "Z"].map((Label, axis) => ({
    Label,
    Resolution: settings.voxelSize[axis],
    Units: settings.voxelUnits[axis],
    Size: extents ? sizeOf(extents)[axis] : 0,
    Offset: extents?.min[axis] ?? 0,
  }));
  return { Axes, Properties: voxelProperties(settings, extents) };
}

/** Counts the entries of all versions. The size is what they take when cached. */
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
    const [newMin, newMax] = [options.point("MinPoint"), options.point("MaxPoint")];
    const extents = await readExtents(tx);
    const [min, max] = [newMin ?? extents?.min, newMax ?? extents?.max];
    if (newMin ?? newMax) {
      if (!min || !max) throw new InvalidInputError("MinPoint and MaxPoint are both needed while there are no extents");
      putExtents(tx, { min, max });
    }
    return { settings };
  });
}

export function setExtents(at: Labelmap, extents: Box): Promise<void> {
  return at.commit((tx) => {
    putExtents(tx, extents);
    tx.log("post-extents", { MinPoint: extents.min, MaxPoint: extents.max });
  });
}
