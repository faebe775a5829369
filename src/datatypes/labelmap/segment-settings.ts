// The settings that shape a labelmap's live segment properties. See docs/live-layer.md.
import { refusingAt } from "../../errors.js";
import { parseFormula } from "../../formats/segment-properties/choices/formula.js";
import { LIMITS } from "../../limits.js";
import { parseInteger, type Options } from "../options.js";

const NAMES = ["SegmentAnnotations", "SegmentSynapses", "SegmentLabel", "SegmentTags", "LargestSegments"] as const;

/** Only those that have been set, as they were given. */
export type SegmentSettings = { readonly [Name in (typeof NAMES)[number]]?: string };

/** For the settings that name instances or fields. */
export const NONE = "none";
const DEFAULT_LARGEST = 50_000;

export function largestListed({ LargestSegments: count }: SegmentSettings): number {
  return count === undefined ? DEFAULT_LARGEST : parseInteger(count, "LargestSegments", 0, LIMITS.largestSegments);
}

/** What the options leave out stays as in `current`, and "default" takes a setting back. */
export function parseSegmentSettings(options: Options, current: SegmentSettings = {}): SegmentSettings {
  const given = NAMES.map((name) => [name, options.text(name) ?? current[name] ?? "default"] as const);
  const settings: SegmentSettings = Object.fromEntries(given.filter(([, text]) => text !== "default"));
  largestListed(settings);
  const { SegmentLabel: label } = settings;
  if (label !== undefined) refusingAt("SegmentLabel", () => parseFormula(label));
  return settings;
}
