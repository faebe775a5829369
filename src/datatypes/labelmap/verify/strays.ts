// The ranks, and the pages that lie outside any index. Both are checked against the heads.
import type { IndexHead } from "../../../formats/stored/index-page.js";
import { withPrefix, type Key } from "../../../storage/ordered-store.js";
import {
  bodyOfHeadKey,
  headKey,
  INDEX_HEADS,
  INDEX_PAGES,
  parsePageKey,
  parseRankKey,
  rankKey,
  RANKS,
} from "../keys.js";
import type { Check, Stray } from "./findings.js";
import { readableHead } from "./raw-indices.js";

/** Whether a body with this head has a rank or a page under this key. */
export function belongsTo(head: IndexHead | undefined, { body, key }: Stray): boolean {
  if (!head?.size) return false;
  if (key.startsWith(RANKS)) return key === rankKey(body, head.size);
  return head.pageCount > 1 && parsePageKey(key).page < head.pageCount;
}

export async function checkStrays(check: Check): Promise<void> {
  await findUnranked(check);
  await findExtras(check, RANKS, "rank", (key) => {
    const { body, rank } = parseRankKey(key);
    return { body, Message: `body ${body} is ranked in size class ${rank}, where it does not belong` };
  });
  await findExtras(check, INDEX_PAGES, "index", (key) => {
    const { body, page } = parsePageKey(key);
    return { body, Message: `page ${page} of body ${body} is part of no index` };
  });
}

async function findUnranked({ volume: { view }, inspection, found }: Check): Promise<void> {
  for await (const entries of view.scan(withPrefix(INDEX_HEADS))) {
    const due = entries.flatMap(({ key, value }): Stray[] => {
      const [body, size] = [bodyOfHeadKey(key), readableHead(value)?.size];
      return size ? [{ body, key: rankKey(body, size) }] : [];
    });
    const ranks = await view.getMany(due.map(({ key }) => key));
    for (const stray of due.filter((_, index) => !ranks[index])) {
      const Message = `body ${stray.body} is missing from the ranks by size`;
      await found({ Kind: "missing", Part: "rank", Message, Body: stray.body }, { stray });
    }
    await inspection.count("ranks", due.length);
  }
}

async function findExtras(
  { volume: { view }, inspection, found }: Check,
  prefix: Key,
  Part: "rank" | "index",
  identify: (key: Key) => { body: bigint; Message: string },
): Promise<void> {
  let Done = 0;
  for await (const entries of view.scan(withPrefix(prefix))) {
    const rows = entries.map(({ key }) => ({ key, ...identify(key) }));
    const heads = await view.getMany(rows.map(({ body }) => headKey(body)));
    for (const [index, { key, body, Message }] of rows.entries()) {
      const [head, stray] = [readableHead(heads[index]), { body, key }];
      // A head that cannot be read has been told of, and nothing can be said of what belongs to it.
      if (!belongsTo(head, stray))
        await found(heads[index] && !head ? undefined : { Kind: "extra", Part, Message, Body: body }, { stray });
    }
    await inspection.progress({ Stage: `looking for extra ${Part} rows`, Done: (Done += rows.length) });
  }
}
