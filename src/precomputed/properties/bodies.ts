// The bodies that the live segment properties list.
import { readHeads } from "../../datatypes/labelmap/index/pages.js";
import { byFallingSize, nearlyLargestBodies } from "../../datatypes/labelmap/read/ranks.js";
import type { SizedBody } from "../../datatypes/labelmap/read/region-sizes.js";
import { largestListed } from "../../datatypes/labelmap/segment-settings.js";
import type { Volume } from "../../datatypes/labelmap/volume.js";
import type { Neuron } from "../../datatypes/neuronjson/rows.js";
import { LIMITS } from "../../limits.js";

export interface ListedBody extends SizedBody {
  readonly neuron?: Neuron;
}

/** The annotated bodies that exist, and the largest ones, in the order of their ids. */
export async function listedBodies(
  { view, settings }: Volume,
  neurons: AsyncIterable<readonly Neuron[]> | readonly never[],
  signal: AbortSignal,
): Promise<ListedBody[]> {
  const listed: ListedBody[] = [];
  const trimAbove = (length: number): void => {
    if (listed.length > length) listed.sort(byFallingSize).splice(LIMITS.annotatedSegments);
  };
  for await (const page of neurons) {
    signal.throwIfAborted();
    const heads = await readHeads(
      view,
      page.map(({ body }) => body),
    );
    page.forEach((neuron, at) => {
      if (heads[at] || !settings.indexed) listed.push({ label: neuron.body, size: heads[at]?.size ?? 0, neuron });
    });
    trimAbove(2 * LIMITS.annotatedSegments);
  }
  trimAbove(LIMITS.annotatedSegments);

  const annotated = new Set(listed.map(({ label }) => label));
  for (const body of await nearlyLargestBodies(view, largestListed(settings.segments ?? {})))
    if (!annotated.has(body.label)) listed.push(body);
  return listed.sort((a, b) => (a.label < b.label ? -1 : 1));
}
