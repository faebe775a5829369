// Makes one element of all that a table says of a voxel. Its rows are sorted on disk by connector, and then by position.
import { join } from "node:path";
import { parseJson } from "../../formats/json.js";
import { decodeMorton, encodeMorton } from "../../datatypes/annotation/morton.js";
import { InvalidInputError, quote } from "../../errors.js";
import { SortedLines } from "../../files/sorted-lines.js";
import type { SiteKind } from "../../files/synapses/layout.js";
import type { Site } from "../../files/synapses/sites.js";
import type { Point } from "../../formats/geometry.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { Reporter } from "../reporter.js";

/** So many links still fit an element. */
const LINKS_OF_POINT = 10_000;
const ROW_DIGITS = 12;
const RELATIONS = { PreSyn: "PreSynTo", PostSyn: "PostSynTo", Gap: "GroupedWith" } as const;

/** Where several rows fall on one voxel. */
export interface Overlaps {
  count: number;
  /** Names two of the rows. */
  example?: string;
}

export interface GatheredPoint {
  readonly position: Point;
  readonly kind: SiteKind;
  /** Its links from pre to post. */
  readonly outputs: number;
  readonly json: string;
}

interface Voxel {
  readonly key: string;
  readonly kind: SiteKind;
  readonly place: string;
  properties: string;
  readonly links: Set<string>;
  /** A second row of the same kind, and one of another. */
  repeat?: string;
  clash?: string;
}

/** In Morton order, so that one request's points lie in few blocks of the labelmap. */
const keyOf = (position: Point): string => Buffer.from(encodeMorton(position), "latin1").toString("hex");
const positionIn = (key: string): Point => decodeMorton(Buffer.from(key, "hex").toString("latin1"));
const linkOf = (kind: SiteKind, to: Point): string => `{"Rel":"${RELATIONS[kind]}","To":[${to.join()}]}`;

export class Gathering {
  readonly repeats: Overlaps = { count: 0 };
  readonly clashes: Overlaps = { count: 0 };
  /** Key, row, kind, place, properties and link, between tabs. A link that a connector makes comes after all rows. */
  private readonly byPosition: SortedLines;
  /** Connector, 0 for a pre and else 1, key and place. */
  private readonly byConnector: SortedLines;

  /** With `onlyAgreed`, a voxel of several rows keeps the properties that they agree on, and otherwise those of the first. */
  constructor(
    scratch: string,
    private readonly onlyAgreed: boolean,
    private readonly reporter: Reporter,
  ) {
    this.byPosition = new SortedLines(join(scratch, "by-position"));
    this.byConnector = new SortedLines(join(scratch, "by-connector"));
  }

  add({ position, row, kind, place, properties, partner, connector }: Site): void {
    const [key, order] = [keyOf(position), String(row).padStart(ROW_DIGITS, "0")];
    this.byPosition.add([key, order, kind, place, properties, partner ? linkOf(kind, partner) : ""].join("\t"));
    if (connector !== undefined && kind !== "Gap")
      this.byConnector.add([JSON.stringify(connector), kind === "PreSyn" ? 0 : 1, key, place].join("\t"));
  }

  /** Once all sites have been added. */
  async *points(): AsyncGenerator<GatheredPoint[]> {
    await this.linkConnectors();
    let voxel: Voxel | undefined;
    for await (const lines of this.sorted(this.byPosition, "sites gathered")) {
      const whole: GatheredPoint[] = [];
      for (const line of lines) {
        const [key, , kind, place, properties, link] = line.split("\t") as [string, string, SiteKind, ...string[]];
        if (key !== voxel?.key) {
          if (voxel) whole.push(this.finish(voxel));
          voxel = { key, kind, place, properties, links: new Set() };
        } else if (place) this.overlay(voxel, kind, place, properties);
        if (link && voxel.links.add(link).size > LINKS_OF_POINT)
          throw new InvalidInputError(
            `the point of ${voxel.place} has over ${LINKS_OF_POINT.toLocaleString("en-US")} partners, which is the limit`,
          );
      }
      yield whole;
    }
    if (voxel) yield [this.finish(voxel)];
  }

  private async *sorted(lines: SortedLines, stage: string): AsyncGenerator<string[]> {
    if (lines.count === 0) return;
    let done = 0;
    this.reporter.progress(stage, done, lines.count);
    for await (const batch of lines.batches()) {
      yield batch;
      this.reporter.progress(stage, (done += batch.length), lines.count);
    }
  }

  private async linkConnectors(): Promise<void> {
    let pre: { connector: string; key: string; place: string } | undefined;
    const link = (key: string, kind: SiteKind, to: string): void =>
      this.byPosition.add([key, "link", kind, "", "", linkOf(kind, positionIn(to))].join("\t"));
    for await (const lines of this.sorted(this.byConnector, "sites linked"))
      for (const line of lines) {
        const [connector, rank, key, place] = line.split("\t");
        if (connector !== pre?.connector) pre = rank === "0" ? { connector, key, place } : undefined;
        else if (rank === "1") {
          link(pre.key, "PreSyn", key);
          link(key, "PostSyn", pre.key);
        } else if (key !== pre.key)
          throw new InvalidInputError(
            `${pre.place} and ${place} put the pre of the connector ${quote(parseJson(connector) as string)} at two positions; ` +
              "if its ids do not join a pre to its posts, give --connector none",
          );
      }
  }

  private overlay(voxel: Voxel, kind: SiteKind, place: string, properties: string): void {
    if (kind !== voxel.kind) return void (voxel.clash ??= place);
    voxel.repeat ??= place;
    if (!this.onlyAgreed || properties === voxel.properties) return;
    const [held, other] = [voxel.properties, properties].map((json) => JSON.parse(json) as Record<string, string>);
    voxel.properties = JSON.stringify(
      Object.fromEntries(Object.entries(held).filter(([name, value]) => other[name] === value)),
    );
  }

  private finish({ key, kind, place, properties, links, repeat, clash }: Voxel): GatheredPoint {
    const position = positionIn(key);
    const tally = (overlaps: Overlaps, other: string): void => {
      overlaps.count++;
      overlaps.example ??= `${position.join()} in ${other === place ? place : `${place} and ${other}`}`;
    };
    if (repeat) tally(this.repeats, repeat);
    if (clash) tally(this.clashes, clash);
    if (clash) for (const own of ["PreSyn", "PostSyn"] as const) links.delete(linkOf(own, position));
    const rels = [...links];
    const json = `{"Pos":[${position.join()}],"Kind":"${kind}","Tags":[],"Prop":${properties},"Rels":[${rels.join()}]}`;
    // The server keeps a byte more, for the kind.
    refuseAbove(LIMITS.elementBytes, Buffer.byteLength(json) + 1, `bytes for the point of ${place}`);
    return { position, kind, outputs: rels.filter((rel) => rel.includes(RELATIONS.PreSyn)).length, json };
  }
}
