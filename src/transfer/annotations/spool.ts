// All annotations go to temporary files first, since the grids and the shards depend on their bounds and their number.
// The key of an entry is its group. Its content is its id, and then its value in the index by id.
import { encodeRecords, recordLayoutOf } from "../../formats/annotations/encode.js";
import { boundsAround } from "../../formats/annotations/grid.js";
import {
  listStart,
  type AnnotationBatch,
  type AnnotationSchema,
  type Bounds,
} from "../../formats/annotations/model.js";
import { wordsOf } from "../../formats/labels/label.js";
import { refuseAbove } from "../../limits.js";
import { CONTENT, copyWords, Dealer, pileOf } from "./entries.js";
import { Extents } from "./extents.js";

export const [ID, RECORD] = [CONTENT, CONTENT + 2];
/** docs/annotations.md states it. */
const MAX_ANNOTATIONS = 2 ** 32 - 1;
/** A file of about this size is dealt out in one task. */
const PART_WORDS = 2 ** 25;

export interface GroupedBatch extends AnnotationBatch {
  /** Neighbours with the same number, even across batches, stay together on one spatial level. */
  readonly groups?: ArrayLike<number>;
}

export class AnnotationSpool {
  /** The files, in order. */
  readonly parts: string[] = [];
  readonly recordWords: number;
  readonly extents: Extents;
  /** The ids in all lists of each relationship. */
  readonly relatedCounts: number[];
  count = 0;
  bounds?: Bounds;
  private dealer?: Dealer;
  private partWords = 0;

  constructor(
    private readonly prefix: string,
    private readonly schema: AnnotationSchema,
  ) {
    this.recordWords = recordLayoutOf(schema).words;
    this.extents = new Extents(schema.type);
    this.relatedCounts = schema.relationships.map(() => 0);
  }

  add(batch: GroupedBatch): void {
    const { ids, geometry, groups, related = [] } = batch;
    if (ids.length === 0) return;
    refuseAbove(MAX_ANNOTATIONS, this.count + ids.length, "annotations");
    const { recordWords, relatedCounts } = this;
    const dealer = this.nextDealer();
    const [records, idWords] = [encodeRecords(this.schema, batch), wordsOf(ids)];
    const relatedWords = related.map((lists) => wordsOf(lists.ids));
    for (let row = 0; row < ids.length; row++) {
      let length = 2 + recordWords + related.length;
      for (const lists of related) length += 2 * (listStart(lists, row + 1) - listStart(lists, row));
      let at = dealer.begin(0, groups ? groups[row] : this.count + row, 0, length);
      const { words } = dealer;
      copyWords(idWords, 2 * row, words, at, 2);
      copyWords(records, row * recordWords, words, at + 2, recordWords);
      at += 2 + recordWords;
      for (let which = 0; which < related.length; which++) {
        const from = listStart(related[which], row);
        const count = (words[at] = listStart(related[which], row + 1) - from);
        copyWords(relatedWords[which], 2 * from, words, at + 1, 2 * count);
        at += 1 + 2 * count;
      }
      this.partWords += length;
    }
    related.forEach((lists, which) => (relatedCounts[which] += listStart(lists, ids.length)));
    this.count += ids.length;
    this.bounds = boundsAround(this.schema.type, geometry, this.bounds);
    this.extents.add(geometry);
  }

  finish(): void {
    this.dealer?.flush();
  }

  private nextDealer(): Dealer {
    if (this.dealer && this.partWords < PART_WORDS) return this.dealer;
    this.finish();
    const prefix = pileOf(this.prefix, this.parts.length);
    this.parts.push(pileOf(prefix, 0));
    this.partWords = 0;
    return (this.dealer = new Dealer(prefix, 1));
  }
}
