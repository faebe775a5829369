// What imports have done, kept in the instance's tags, where every part and every later run sees it. See docs/import.md.
import { createHash } from "node:crypto";
import type { VolumeInfo } from "../../client/answers.js";
import { extentsIn } from "../../client/instance.js";
import { overlapOf, pointAt, type Box } from "../../formats/geometry.js";
import { patiently, type Target } from "./target.js";

type Tags = Readonly<Record<string, string>>;

/** As long as a UUID. */
export function digestOf(...facts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32);
}

/** The tag of one import. `turn` is above that of every earlier import whose box it overlaps. */
interface Heading {
  readonly turn: number;
  readonly box: Box;
  readonly extentsBefore?: Box;
}

function encodeHeading({ turn, box, extentsBefore }: Heading): string {
  return [turn, box.min, box.max, ...(extentsBefore ? [extentsBefore.min, extentsBefore.max] : [])].join(" ");
}

function decodeHeading(text: string): Heading {
  const [turn, ...corners] = text.split(/[ ,]/).map(Number);
  const boxAt = (at: number): Box => ({ min: pointAt(corners, at), max: pointAt(corners, at + 1) });
  return { turn, box: boxAt(0), extentsBefore: corners.length > 6 ? boxAt(2) : undefined };
}

/** Which of some numbered units are done. A run has one tag for each stretch of them, which no other run needs to touch. */
export class Progress {
  private stretches: (readonly [first: number, end: number])[] = [];
  private latest = { first: -1, end: -1 };

  constructor(
    private readonly prefix: string,
    private readonly save: (tags: Tags) => Promise<void>,
  ) {}

  read(tags: Tags): this {
    this.stretches = Object.entries(tags)
      .filter(([name]) => name.startsWith(this.prefix))
      .map(([name, end]) => [Number(name.slice(this.prefix.length)), Number(end)] as const)
      .sort(([a], [b]) => a - b);
    return this;
  }

  /** The first unit from `from` on that was not done when the tags were read. */
  nextPending(from: number): number {
    return this.stretches.reduce((next, [first, end]) => (first <= next && next < end ? end : next), from);
  }

  holdsAll(count: number): boolean {
    return this.nextPending(0) >= count;
  }

  /** Records that the units from `first` up to `end` are done. One call at a time. */
  note(first: number, end = first + 1): Promise<void> {
    this.latest = { first: first === this.latest.end ? this.latest.first : first, end };
    return this.save({ [`${this.prefix}${this.latest.first}`]: String(end) });
  }
}

export class Journal {
  /** DVID's images have no route for tags. */
  readonly isKept: boolean;
  /** Whether an earlier run, or another part, has begun this import. */
  readonly isBegun: boolean;
  /** Of the voxels. */
  readonly progress: Progress;
  private readonly name: string;
  private readonly heading: Heading;
  private tags: Tags;

  /** `identity` tells this import from all others into the instance. `info` is undefined while there is none. */
  constructor(
    private readonly target: Target,
    identity: unknown,
    box: Box,
    info: VolumeInfo | undefined,
  ) {
    this.isKept = !target.isDvid || info?.Base.TypeName === "labelmap";
    this.tags = info?.Base.Tags ?? {};
    this.name = `import-${digestOf(target.uuid, identity).slice(0, 16)}`;
    const latestOther = Object.entries(this.tags)
      .filter(([name]) => /^import-[0-9a-f]{16}$/.test(name) && name !== this.name)
      .map(([, text]) => decodeHeading(text))
      .reduce((latest, other) => (overlapOf(other.box, box) ? Math.max(latest, other.turn) : latest), 0);
    const own = this.name in this.tags ? decodeHeading(this.tags[this.name]) : undefined;
    // What another import has overwritten since has to be done again.
    this.isBegun = own !== undefined && own.turn >= latestOther;
    this.heading = own && this.isBegun ? own : { turn: latestOther + 1, box, extentsBefore: info && extentsIn(info) };
    this.progress = this.progressOf(`${this.name}-${this.heading.turn}-`);
  }

  /** Those of the instance when the import began. */
  get extentsBefore(): Box | undefined {
    return this.heading.extentsBefore;
  }

  /** Imports that bring the same mapping share its progress. */
  progressOfMapping(identity: string): Progress {
    return this.progressOf(this.prefixOfMapping(identity));
  }

  hasMappingOtherThan(identity: string): boolean {
    const own = this.prefixOfMapping(identity);
    return Object.keys(this.tags).some((name) => name.startsWith("import-mapping-") && !name.startsWith(own));
  }

  async begin(): Promise<void> {
    if (!this.isBegun) await this.save({ [this.name]: encodeHeading(this.heading) });
  }

  /** Learns what other parts have done meanwhile. */
  async refresh(progress = this.progress): Promise<void> {
    progress.read((this.tags = (await this.target.info()).Base.Tags ?? {}));
  }

  private prefixOfMapping(identity: string): string {
    return `import-mapping-${digestOf(this.target.uuid, identity).slice(0, 16)}-`;
  }

  private progressOf(prefix: string): Progress {
    return new Progress(prefix, (tags) => this.save(tags)).read(this.tags);
  }

  private async save(tags: Tags): Promise<void> {
    if (this.isKept) await patiently(() => this.target.volume.addTags(tags));
  }
}
