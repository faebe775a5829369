// The annotations at one version, and the check of a server's indices and counts against them.
import { expect } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { Instance, type Node } from "../support/api.js";
import { ranksIn } from "../support/synapses.js";
import { ascending } from "../support/voxels.js";

export const KINDS = ["PreSyn", "PostSyn", "Gap", "Note"];
export const TAGS = ["checked", "doubtful"];

interface Element {
  Pos: Point;
  Kind: string;
  Tags: string[];
}

const described = (elements: Element[]): string[] =>
  elements.map(({ Pos, Kind, Tags }) => [Pos, Kind, Tags].join(" ")).sort();

export class Points {
  constructor(
    private readonly elements = new Map<string, Element>(),
    /** The bodies with points at the last check, so that one which has lost them all is still asked about. */
    private holders = new Set<bigint>(),
  ) {}

  fork(): Points {
    return new Points(new Map(this.elements), this.holders);
  }

  places(): Point[] {
    return Array.from(this.elements.values(), ({ Pos }) => Pos);
  }

  has(point: Point): boolean {
    return this.elements.has(point.join());
  }

  post(elements: Element[]): void {
    for (const element of elements) this.elements.set(element.Pos.join(), element);
  }

  take(point: Point): Element {
    const element = this.elements.get(point.join())!;
    this.elements.delete(point.join());
    return element;
  }

  async check(node: Node, bodyAt: (point: Point) => bigint, when: string): Promise<void> {
    const [points, counts] = [new Instance(node, "points"), new Instance(node, "counts")];
    const all = [...this.elements.values()];
    const holders = new Set(all.map(({ Pos }) => bodyAt(Pos)).filter((body) => body !== 0n));
    const bodies = ascending(new Set([...holders, ...this.holders]));
    this.holders = holders;
    const inBody = (body: bigint) => all.filter(({ Pos }) => bodyAt(Pos) === body);
    const lists = [
      ...bodies.map((body) => [`label/${body}`, inBody(body)] as const),
      ...TAGS.map((tag) => [`tag/${tag}`, all.filter(({ Tags }) => Tags.includes(tag))] as const),
    ];
    await Promise.all(
      lists.map(async ([path, elements]) =>
        expect(described(await points.get(path)), `${path} ${when}`).toEqual(described(elements)),
      ),
    );

    const count = (body: bigint, ...kinds: string[]) => inBody(body).filter(({ Kind }) => kinds.includes(Kind)).length;
    expect(
      (await counts.get<{ Note: number }[]>("counts/Note", bodies)).map(({ Note }) => Note),
      `counts ${when}`,
    ).toEqual(bodies.map((body) => count(body, "Note")));
    const ranked = bodies
      .map((body) => [body, count(body, "PreSyn", "PostSyn", "Gap")] as const)
      .filter(([, size]) => size > 0);
    expect(
      (await ranksIn(counts)).map(([body, size]) => [BigInt(body), size]),
      `top ${when}`,
    ).toEqual(ranked.sort((a, b) => b[1] - a[1]));
  }
}
