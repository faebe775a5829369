// The jobs on streamlines.
import { createHash } from "node:crypto";
import { encodeAnnotation, encodeAnnotationList } from "../../formats/annotations/encode.js";
import type { Bounds } from "../../formats/annotations/model.js";
import { Int32List } from "../../formats/bytes.js";
import { gzip } from "../../formats/gzip.js";
import { lineSchema, linesOf } from "../../formats/streamlines/lines.js";
import { bytesOf, filterStretches, Stretches, type Packed } from "../../formats/streamlines/stretches.js";
import type { TrkHeader } from "../../formats/streamlines/trk-header.js";
import { decodeBatch, encodeStreamlines, type Totals, type TrkBatch } from "../../formats/streamlines/trk.js";
import { pagesOf, type Pages } from "../streamlines/cells.js";
import { rankOf } from "../streamlines/levels.js";
import { clipTracts, jsonItemsOf, partsIn } from "../streamlines/select.js";

export { cutTracts, sortBucket } from "../streamlines/cells.js";
export { planLevels } from "../streamlines/levels.js";
export { passingTracts, thinTracts } from "../streamlines/select.js";

export function decodeTracts(batch: TrkBatch): { pages: Pages; totals: Totals; digest: string } {
  const { tracts, totals } = decodeBatch(batch);
  return { pages: pagesOf(tracts, "tract"), totals, digest: createHash("sha256").update(tracts.bytes).digest("hex") };
}

export function sampleTracts({ tracts, below }: { tracts: Packed; below: number }): Uint8Array {
  return filterStretches(tracts, ({ tract }) => rankOf(tract) < below).bytes;
}

/** Pages of tracts, and a 1 for each that is wanted, from the id `first` on. */
export interface MarkedTracts {
  readonly tracts: Packed;
  readonly first: number;
  readonly marks: Uint8Array;
  readonly clipTo?: Bounds;
}

function markedIn({ tracts, first, marks }: MarkedTracts): Packed {
  return filterStretches(tracts, ({ tract }) => marks[tract - first] === 1);
}

export function countClippedTracts(input: MarkedTracts & { clipTo: Bounds }): number {
  let count = 0;
  for (const tract = new Stretches(markedIn(input)); tract.next();) count += partsIn(tract, input.clipTo).length;
  return count;
}

export function tractsAsTrk(input: MarkedTracts & { header: TrkHeader }): Uint8Array {
  return encodeStreamlines(input.header, input.clipTo ? clipTracts(markedIn(input), input.clipTo) : markedIn(input));
}

export function tractsAsJson(input: MarkedTracts): Uint8Array {
  return jsonItemsOf(markedIn(input), input.clipTo);
}

/** The list of annotations of one cell, or of one tract. */
export function tractsAsLines(input: {
  page: Packed;
  by: "cell" | "tract";
  key: number;
  gzipped: boolean;
}): Uint8Array {
  const { page, by, key } = input;
  const lines = linesOf(filterStretches(page, (stretch) => stretch[by] === key));
  const bytes = encodeAnnotationList(lineSchema(page.fields), lines);
  return input.gzipped ? gzip(bytes) : bytes;
}

/** Undefined if no line begins at that point of that tract. */
export function lineOfTract({
  page,
  tract,
  point,
}: {
  page: Packed;
  tract: number;
  point: number;
}): Uint8Array | undefined {
  const [stretch, line] = [new Stretches(page), new Int32List()];
  while (stretch.next()) if (stretch.tract === tract && point + 1 < stretch.count) stretch.copyTo(line, 0, point, 2);
  if (line.length === 0) return undefined;
  return encodeAnnotation(lineSchema(page.fields), linesOf({ fields: page.fields, bytes: bytesOf(line) }));
}
