import { describeTractogram } from "../../formats/streamlines/description.js";
import type { DataType } from "../data-type.js";
import { decodeSummary, SUMMARY_KEY } from "./tractogram.js";
import { ACTION } from "./write.js";

export const streamlines: DataType<object> = {
  name: "streamlines",
  version: "0.1",
  compression: () => "No compression, level -1",
  listedActions: new Map([[ACTION, ACTION]]),
  parseSettings: () => ({}),
  async describe({ view }) {
    const summary = decodeSummary(await view.get(SUMMARY_KEY));
    return { Extended: describeTractogram(summary, summary.totals) };
  },

  /** A tractogram is one value. Its rows have the same revisions, so the read rule never mixes those of two sides. */
  judgeMerge({ contested, firstParentWins }) {
    const summaries = contested.find(({ key }) => key === SUMMARY_KEY)?.revisions ?? [];
    const differ = new Set(summaries.map(({ value }) => decodeSummary(value).digest)).size > 1;
    return Promise.resolve(
      differ && !firstParentWins
        ? { conflicts: ["the tractogram"] }
        : { settle: (tx) => contested.forEach(({ key, revisions }) => tx.put(key, revisions[0].value)) },
    );
  },
};
