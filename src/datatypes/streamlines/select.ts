// GET streamlines: first the ids are chosen, through the spatial index if there is a box, and then only their pages are read.
import { mapAhead } from "../../concurrency.js";
import { joinJson } from "../../formats/json.js";
import { encodeHeader, headerFor } from "../../formats/streamlines/trk-header.js";
import type { MarkedTracts } from "../../voxels/jobs/streamlines.js";
import { cellsNear } from "../../voxels/streamlines/levels.js";
import type { Filter } from "../../voxels/streamlines/select.js";
import type { Workers } from "../../voxels/workers.js";
import type { Section } from "./shelf.js";
import type { Tractogram } from "./tractogram.js";

export interface Query extends Filter {
  /** Of those that pass, at most so many, or such a share. */
  readonly sample?: { readonly count: number } | { readonly share: number };
  readonly clip: boolean;
}

export class Selection {
  constructor(
    private readonly tractogram: Tractogram,
    private readonly query: Query,
    private readonly workers: Workers,
    private readonly signal: AbortSignal,
  ) {}

  async *asJson(): AsyncGenerator<Uint8Array> {
    const { marks } = await this.choose();
    yield Buffer.from('{"streamlines":');
    yield* joinJson(this.eachMarked(marks, (input) => this.workers.run("tractsAsJson", input)));
    yield Buffer.from("}");
  }

  /** The header has the true count, which for clipped tracts takes a pass of its own. */
  async *asTrk(): AsyncGenerator<Uint8Array> {
    const [{ marks, count }, { box, clip }] = [await this.choose(), this.query];
    let parts = box && clip ? 0 : count;
    if (box && clip)
      for await (const some of this.eachMarked(marks, (input) =>
        this.workers.run("countClippedTracts", { ...input, clipTo: box }),
      ))
        parts += some;
    const header = headerFor(this.tractogram, parts);
    yield encodeHeader(header);
    yield* this.eachMarked(marks, (input) => this.workers.run("tractsAsTrk", { ...input, header }));
  }

  /** A 1 for each id that is chosen. */
  private async choose(): Promise<{ marks: Uint8Array; count: number }> {
    const { totals, fields, tracts, cells, layout } = this.tractogram;
    const { sample, box, minLength, maxLength } = this.query;
    const takesAll = !box && minLength === undefined && maxLength === undefined;
    const marks = new Uint8Array(totals.streamlines).fill(Number(takesAll));
    let passing = takesAll ? marks.length : 0;
    if (!takesAll)
      for await (const ids of this.ahead(box ? cells.read(cellsNear(layout, box)) : tracts.read(), ({ bytes }) =>
        this.workers.run("passingTracts", { stretches: { fields, bytes }, filter: { box, minLength, maxLength } }),
      ))
        for (const id of ids) {
          passing += 1 - marks[id];
          marks[id] = 1;
        }
    const count = !sample ? passing : "count" in sample ? sample.count : Math.round(sample.share * passing);
    if (count >= passing) return { marks, count: passing };
    return { marks: await this.workers.run("thinTracts", { chosen: marks, count }), count };
  }

  private eachMarked<R>(marks: Uint8Array, work: (input: MarkedTracts) => Promise<R>): AsyncGenerator<R> {
    const [{ fields, tracts }, { box, clip }] = [this.tractogram, this.query];
    return this.ahead(tracts.read(marks), ({ first, end, bytes }) =>
      work({ tracts: { fields, bytes }, first, marks: marks.subarray(first, end), clipTo: clip ? box : undefined }),
    );
  }

  private ahead<R>(sections: AsyncIterable<Section>, work: (section: Section) => Promise<R>): AsyncGenerator<R> {
    return mapAhead(sections, this.workers.width, (section) => {
      this.signal.throwIfAborted();
      return work(section);
    });
  }
}
