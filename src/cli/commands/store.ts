import type { Step } from "../../transfer/store-copy/rows.js";
import type { Group, Invocation, Result } from "../command.js";

function lineOn(noun: string, total: Step | undefined): string {
  if (!total) return `The ${noun} stay where they are.`;
  const [count, bytes, changed] = [total.count, total.bytes, total.changed].map((n) => n.toLocaleString("en-US"));
  return `The ${noun} are the same on both sides: ${count}, of ${bytes} bytes. This run wrote or deleted ${changed}.`;
}

async function copy({ operands, env, terminal }: Invocation): Promise<Result> {
  const [{ readConfig }, { withStorePairs }, { copyStores }] = await Promise.all([
    import("../../server/config/config.js"),
    import("../../transfer/store-copy/open.js"),
    import("../../transfer/store-copy/copy.js"),
  ]);
  const [source, destination] = [await readConfig(operands[0], env), await readConfig(operands[1], env)];
  const { rows, packs } = await withStorePairs(source, destination, env, (from, to) => copyStores(from, to, terminal));
  return {
    text: `${lineOn("rows", rows)}\n${lineOn("packs", packs)}`,
    json: { rows: rows ?? null, packs: packs ?? null },
  };
}

export const storeCommands: Group = {
  name: "store",
  subjects: {},
  absent: [],
  commands: [
    {
      name: "copy",
      summary: "Copies a whole dataset to other stores, of any engine.",
      details:
        "It opens the stores itself, and ends by comparing every row and every pack. No server takes the copy until then. " +
        "Run it again to go on after an interruption, or to bring over what has changed since. " +
        "A store that both files name stays where it is.",
      operands: {
        "<FROM>": "The configuration file of the dataset. Its stores are only read.",
        "<TO>": "A configuration file whose stores are empty, or hold an earlier copy.",
      },
      example: "dvid store copy config.toml cluster.toml",
      run: copy,
    },
  ],
};
