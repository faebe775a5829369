import { place } from "../transfer/store-dataset.js";

/** A configuration file with rows in a table of PostgreSQL, and packs in S3. */
export function placeInCluster({ url, table }: { url: string; table: string }, packs: string, env: NodeJS.ProcessEnv) {
  const main = `[store.main]\nengine = "postgres"\nurl = "${url}"\ntable = "${table}"\n`;
  return place(`${main}[store.packs]\nengine = "s3"\nurl = "${packs}"\n`, env);
}
