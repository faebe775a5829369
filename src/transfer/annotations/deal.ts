// Deals the spooled annotations out to the shards of an index, or to the piles of a shuffle.
import { viewAs } from "../../formats/bytes.js";
import { hashLabel, wordsOf } from "../../formats/labels/label.js";
import { shardOf, type Sharding } from "../../formats/precomputed/sharding.js";
import { Dealer, entriesIn, SIZE, type Stretch } from "./entries.js";
import { ID, RECORD } from "./spool.js";

export type Deal = { readonly prefix: string } & (
  | { readonly by: "id"; readonly sharding: Sharding }
  | { readonly by: "relationship"; readonly sharding: Sharding; readonly which: number }
  | { readonly by: "chance"; readonly bits: number }
);

/** The parts of one deal have to come one after the other. */
export function dealAnnotations({ part, recordWords, deal }: { part: string; recordWords: number; deal: Deal }): void {
  const dealer = new Dealer(deal.prefix, 2 ** (deal.by === "chance" ? deal.bits : deal.sharding.shard_bits));
  for (const stretch of entriesIn(part))
    if (deal.by === "id") dealById(stretch, dealer, deal.sharding);
    else if (deal.by === "chance") dealByChance(stretch, dealer, deal.bits, recordWords);
    else dealByRelated(stretch, dealer, deal.sharding, deal.which, recordWords);
  dealer.flush();
}

/** The content of an entry becomes its value. */
function dealById({ words, starts }: Stretch, dealer: Dealer, sharding: Sharding): void {
  for (const start of starts) {
    const low = words[start + ID];
    const high = words[start + ID + 1];
    dealer.copy(shardOf(sharding, low, high), low, high, words, start + RECORD, words[start + SIZE] - RECORD);
  }
}

/** The key is a hash of the group, which no two groups share. The piles are in the order of their keys. */
function dealByChance({ words, starts }: Stretch, dealer: Dealer, bits: number, recordWords: number): void {
  for (const start of starts) {
    const rank = hashLabel(words[start], 1);
    dealer.copy(bits === 0 ? 0 : rank >>> (32 - bits), rank, 0, words, start + ID, 2 + recordWords);
  }
}

/** An annotation is listed once under an id, however often its list has that. */
function dealByRelated(
  { words, starts }: Stretch,
  dealer: Dealer,
  sharding: Sharding,
  which: number,
  recordWords: number,
): void {
  for (const start of starts) {
    let list = start + RECORD + recordWords;
    for (let passed = 0; passed < which; passed++) list += 1 + 2 * words[list];
    const count = words[list++];
    const ids = count > 2 ? wordsOf(viewAs(BigUint64Array, words.slice(list, list + 2 * count)).sort()) : words;
    for (let first = count > 2 ? 0 : list, at = first; at < first + 2 * count; at += 2) {
      const low = ids[at];
      const high = ids[at + 1];
      if (at === first || low !== ids[at - 2] || high !== ids[at - 1])
        dealer.copy(shardOf(sharding, low, high), low, high, words, start + ID, 2 + recordWords);
    }
  }
}
