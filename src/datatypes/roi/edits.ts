// Replacing a region. Only the layers that differ are written.
import { InvalidInputError } from "../../errors.js";
import { asBuffer, concatBytes, viewAs } from "../../formats/bytes.js";
import { samePoint } from "../../formats/geometry.js";
import { SPAN } from "../../formats/spans.js";
import { LIMITS } from "../../limits.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { KeyClass, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { Workers } from "../../voxels/workers.js";
import type { Options } from "../options.js";
import { layerKey, LAYERS, readRegion, type Region, type RoiSettings } from "./region.js";

export type Roi = InstanceVersion<RoiSettings>;

/** The lowest and highest z, and a digest. Every change writes it, so a version merge sees a region as one value. */
export const HEAD_KEY = uint8(KeyClass.RoiHead);

/** What DVID gives as the lowest and highest z of an empty region. */
const NO_Z = { MinZ: 2 ** 31 - 1, MaxZ: -(2 ** 31) };

export function parseSettings(options: Options, current: RoiSettings = { blockSize: [32, 32, 32] }): RoiSettings {
  return { blockSize: options.point("BlockSize", 1, LIMITS.blockSide) ?? current.blockSize };
}

export function configure(at: Roi, options: Options): Promise<void> {
  return at.reconfigure("post-info", async (instance, tx) => {
    const settings = parseSettings(options, instance.settings);
    if (!samePoint(settings.blockSize, instance.settings.blockSize) && (await tx.anyWritten(withPrefix(LAYERS))))
      throw new InvalidInputError("BlockSize cannot change once an instance has held spans");
    return { settings };
  });
}

export async function readZRange(view: View): Promise<typeof NO_Z> {
  const head = await view.get(HEAD_KEY);
  if (!head) return NO_Z;
  const [MinZ, MaxZ] = viewAs(Int32Array, head);
  return { MinZ, MaxZ };
}

/** The rows to write, or to delete, so that one region's layers become another's. */
export function changedLayers(from: Region["layers"], to: Region["layers"]): [Key, Buffer | undefined][] {
  const changes: [Key, Buffer | undefined][] = [];
  for (const z of from.keys()) if (!to.has(z)) changes.push([layerKey(z), undefined]);
  for (const [z, spans] of to) {
    const before = from.get(z);
    if (!before || !asBuffer(before).equals(asBuffer(spans))) changes.push([layerKey(z), asBuffer(spans)]);
  }
  return changes;
}

/** Takes a JSON list of spans. */
export function replaceRegion(at: Roi, workers: Workers, json: Uint8Array): Promise<void> {
  return writeRegion(at, workers, json, "post-roi");
}

export function deleteRegion(at: Roi, workers: Workers): Promise<void> {
  return writeRegion(at, workers, Buffer.from("[]"), "delete-roi");
}

async function writeRegion(at: Roi, workers: Workers, json: Uint8Array, action: string): Promise<void> {
  const { layers, digest } = await workers.run("decodeRegion", json);
  const zRange = Int32Array.of(layers.at(0)?.[0] ?? NO_Z.MinZ, layers.at(-1)?.[0] ?? NO_Z.MaxZ);
  const Spans = layers.reduce((sum, [, spans]) => sum + spans.length / SPAN, 0);
  await at.commitPrepared(async (view) => {
    const changes = changedLayers((await readRegion(view, at.instance.settings)).layers, new Map(layers));
    if (changes.length > 0) changes.push([HEAD_KEY, concatBytes([zRange, digest])]);
    return (tx) => {
      for (const [key, row] of changes) tx.put(key, row);
      tx.log(action, { Spans });
    };
  });
}
