// Which instances an import brings, and their settings, tags and syncs.
import { quote } from "../../errors.js";
import { canonicalJson } from "../../formats/json.js";
import type { Check, Info, Run } from "./comparison.js";
import { Side, SkippedError } from "./peer.js";
import type { Copier } from "./step.js";
import { fileCopier } from "./types/files.js";
import { copyCounters, labelCopier } from "./types/labels.js";
import { annotationCopier, labelszCopier } from "./types/points.js";
import { regionCopier } from "./types/region.js";
import { skeletonCopier } from "./types/skeletons.js";
import { valueCopier } from "./types/values.js";
import { imageCopier } from "./types/volume.js";

/** In the order of copying, so that each finds what it depends on. */
const COPIERS = new Map<string, Copier>([
  ["roi", regionCopier],
  ["labelmap", labelCopier],
  ["labelarray", labelCopier],
  ["annotation", annotationCopier],
  ["labelsz", labelszCopier],
  ["tarsupervoxels", fileCopier],
  ["skeletons", skeletonCopier],
  ["keyvalue", valueCopier],
  ["neuronjson", valueCopier],
  ["uint8blk", imageCopier],
  ["uint16blk", imageCopier],
  ["rgba8blk", imageCopier],
]);

/** These can be changed by POST info. */
const CHANGEABLE = ["VoxelSize", "VoxelUnits", "MaxDownresLevel", "Background", "Extension"];
const SETTINGS = [...CHANGEABLE, "BlockSize", "IndexedLabels"];

export interface SourceInstance {
  readonly name: string;
  readonly info: Info;
  readonly copier: Copier;
}

function whyNotCopied(typeName: string): string {
  return typeName === "streamlines" ? "move streamlines with export and import" : `labelvault has no type ${typeName}`;
}

/** Those of a type that can be copied. */
export function servedAmong({ report }: Run, infos: readonly Info[]): SourceInstance[] {
  for (const { Base } of infos.filter(({ Base }) => !COPIERS.has(Base.TypeName)))
    report.leftBehind.push({ instance: Base.Name, what: whyNotCopied(Base.TypeName) });
  return [...COPIERS].flatMap(([typeName, copier]) =>
    infos.filter(({ Base }) => Base.TypeName === typeName).map((info) => ({ name: info.Base.Name, info, copier })),
  );
}

function settingsOf({ Extended }: Info, names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(names.flatMap((name) => (Extended?.[name] === undefined ? [] : [[name, Extended[name]]])));
}

/** From such as "gzip compression, level 6". */
function compressionOf({ Base }: Info): string | undefined {
  const [, name = "", level = ""] = /(\w+) compression, level (-?\d+)/.exec(Base.Compression ?? "") ?? [];
  return name === "No" ? "none" : name === "gzip" && /^[1-9]$/.test(level) ? `gzip:${level}` : name;
}

/** Undefined, with the reason in the report, if the target refuses. */
async function orLeftBehind<T>(
  { report }: Run,
  instance: string,
  what: string,
  work: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof SkippedError)) throw error;
    report.leftBehind.push({ instance, what: `${what}: ${error.message}` });
    return undefined;
  }
}

/** Makes or updates the instance on the target. False if it cannot be had there. */
export async function defineInstance(run: Run, { name, info, copier }: SourceInstance): Promise<boolean> {
  const { Base, Extended } = info;
  const target = new Side(run.target, run.root, name);
  const settings = {
    ...settingsOf(info, [...SETTINGS, "GridStore"]),
    ROI: Extended?.StaticROI,
    Compression: compressionOf(info),
  };
  const definition = {
    dataUuid: Base.DataUUID,
    name,
    typeName: Base.TypeName,
    versioned: Base.Versioned,
    tags: Base.Tags ?? {},
    settings,
  };
  const ours = await orLeftBehind(run, name, "the instance", async () => {
    await run.target.write(["import", run.root, "instance"], definition);
    return target.json<Info>("info");
  });
  if (!ours) return false;

  const changed = CHANGEABLE.filter((setting) => differs(info, ours, setting));
  if (changed.length > 0)
    await orLeftBehind(run, name, "its settings", () => target.post("info", settingsOf(info, changed)));
  if (copier === labelCopier) await copyCounters(target, info);
  if (copier === labelCopier && run.fromDvid && Extended?.NextLabel && !Extended.NextLabelCeiling)
    run.report.leftBehind.push({
      instance: name,
      what: "the ceiling of set-nextlabel, if there is one: DVID does not tell it",
    });
  if (copier === fileCopier && !Base.Syncs?.length)
    run.report.leftBehind.push({
      instance: name,
      what: "its files, which can only be found through a labelmap that it is synced to",
    });
  return true;
}

function differs(theirs: Info, ours: Info, setting: string): boolean {
  const wanted = theirs.Extended?.[setting];
  return wanted !== undefined && canonicalJson(wanted) !== canonicalJson(ours.Extended?.[setting] ?? wanted);
}

/** The version whose region a labelsz counts in, as it was typed. It has to be on the target before the sync. */
export function regionVersionOf({ info }: SourceInstance): string | undefined {
  return info.Extended?.StaticROI?.split(",").at(1)?.split(":")[0];
}

export async function syncInstance(run: Run, { name, info }: SourceInstance): Promise<void> {
  const target = new Side(run.target, run.root, name);
  const [wanted, held] = [info, await target.json<Info>("info")].map(({ Base }) => (Base.Syncs ?? []).join());
  if (wanted !== held)
    await orLeftBehind(run, name, `its sync to ${quote(wanted)}`, () =>
      target.post("sync", { sync: wanted }, { replace: true }),
    );
}

export async function checkDefinition(check: Check): Promise<void> {
  const [theirs, ours] = [check.info, await check.target.json<Info>("info")];
  const tags = ({ Base }: Info): string => canonicalJson(Base.Tags ?? {});
  await check.mend("settings", [
    ...SETTINGS.filter((setting) => differs(theirs, ours, setting)),
    ...(tags(theirs) === tags(ours) ? [] : ["Tags"]),
  ]);
}
