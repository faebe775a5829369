import { InvalidInputError } from "../../../errors.js";
import { noteLabel } from "../label-counter.js";
import type { Volume } from "../volume.js";
import { IndexEditor } from "./editor.js";

/** Stores indices as they are, with no regard to blocks or mappings. An empty one deletes. `only` is for a lone LabelIndex. */
export async function loadIndices(volume: Volume, bytes: Uint8Array, only?: bigint): Promise<void> {
  const sent = await volume.workers.run("decodeIndices", { bytes, single: only !== undefined }, [bytes.buffer]);
  if (only !== undefined && sent[0].label !== only)
    throw new InvalidInputError(`the index is that of label ${sent[0].label}, and was posted to label ${only}`);
  const indices = [...new Map(sent.map((index) => [index.label, index])).values()];
  const highest = indices.reduce((most, index) => (index.highest > most ? index.highest : most), 0n);

  await volume.edit(async (tx) => {
    if (indices.length === 0) return;
    const editors = await IndexEditor.open(
      tx,
      indices.map(({ label }) => label),
    );
    for (const [at, index] of indices.entries())
      if ("head" in index) editors[at].saveEncoded(index.head, index.size);
      else {
        editors[at].replace({ rows: index.rows, large: [] });
        await editors[at].save(index.lastEdit);
      }
    await noteLabel(tx, highest);
    tx.log("post-indices", { Indices: indices.length });
  });
}
