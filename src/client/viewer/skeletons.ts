import { pointAt } from "../../formats/geometry.js";
import { decodeSwc } from "../../formats/skeletons/swc.js";
import { SkeletonsClient } from "../skeletons.js";
import { focusBetween, segmentationState, type Focus, type Layer, type LayerRequest } from "./layer.js";

/** With none chosen, the layer would show nothing at all. */
const SHOWN_BY_DEFAULT = 10;

export async function skeletonLayer({ version, base, bases, wanted }: LayerRequest): Promise<Layer | undefined> {
  const labelmap = base.Syncs?.at(0);
  const isInLabelmap = bases.find(({ TypeName, Syncs }) => TypeName === "skeletons" && Syncs?.at(0) === labelmap);
  if (labelmap !== undefined && isInLabelmap === base) return undefined;
  const skeletons = new SkeletonsClient(version, base.Name);
  const idsFrom = async (start: bigint, limit: number): Promise<bigint[]> =>
    (await skeletons.list({ start, limit })).map(({ id }) => BigInt(id));
  const segments: bigint[] = [];
  for (const start of wanted) if ((await idsFrom(start, 1)).includes(start)) segments.push(start);
  if (wanted.length === 0) segments.push(...(await idsFrom(0n, SHOWN_BY_DEFAULT)));
  return {
    state: segmentationState(segments),
    segments: wanted.length > 0 ? segments : [],
    focus: () => (segments.length > 0 ? focusOn(skeletons, segments.slice(0, SHOWN_BY_DEFAULT)) : undefined),
  };
}

async function focusOn(skeletons: SkeletonsClient, ids: readonly bigint[]): Promise<Focus> {
  const [min, max] = [Infinity, -Infinity].map((start) => [start, start, start]);
  for (const id of ids)
    decodeSwc(await skeletons.read(id)).positions.forEach((value, at) => {
      min[at % 3] = Math.min(min[at % 3], value);
      max[at % 3] = Math.max(max[at % 3], value);
    });
  const { Nanometers = [1, 1, 1] } = (await skeletons.info()).Extended;
  return focusBetween(pointAt(min, 0), pointAt(max, 0), Nanometers);
}
