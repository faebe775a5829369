// Tells a table from a volume, for a command that takes both.
import { unlessRefused } from "../failures.js";
import { localPathOf, plainAddressOf } from "../folders/open.js";
import { fileAt } from "../stored-file.js";
import { openTable } from "../tables/open.js";
import { isIdName } from "./id-column.js";

const TABLE_ENDING = /\.(csv|tsv|tab|xls[xmb]?|ods|parquet|pq)(\.gz)?$/i;
/** Another remote name is taken for a volume's, since a web server may answer for a folder with a page. */
const WORTH_A_LOOK = /\.(txt|feather|arrow|ipc)(\.gz)?$/i;

export async function isTable(typed: string): Promise<boolean> {
  const address = plainAddressOf(typed);
  if (TABLE_ENDING.test(address)) return true;
  if (localPathOf(address) === undefined && !WORTH_A_LOOK.test(address)) return false;
  const file = await fileAt(address).catch(unlessRefused);
  const table = file && (await openTable(file).catch(() => undefined));
  if (!table) return /\.feather$/i.test(address);
  // Arrow also holds the shards of a volume.
  if (table.isTyped) return !table.names?.includes("chunk_x");
  return table.names?.some(isIdName) === true || WORTH_A_LOOK.test(address);
}
