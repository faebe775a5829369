import { decodeSpans, encodeSpanItems } from "../../../formats/spans.js";
import type { Comparison } from "../comparison.js";
import type { Side } from "../peer.js";
import type { Copier } from "../step.js";

/** As the target would store them, with those that overlap joined. */
async function readSpans(side: Side): Promise<string> {
  const answer = await side.bytes("roi");
  if (answer.subarray(0, 4).toString() === "null") return "";
  return side.server.decoding(() => decodeSpans(answer).map(encodeSpanItems).join());
}

async function compareRegion(comparison: Comparison): Promise<void> {
  const { source, target } = comparison;
  const [theirs, ours] = [await readSpans(source), await readSpans(target)];
  if (theirs !== ours)
    await comparison.mend("regions", ["its spans"], () =>
      theirs ? target.post("roi", Buffer.from(`[${theirs}]`)) : target.delete("roi"),
    );
}

export const regionCopier: Copier = { copy: compareRegion, check: compareRegion };
