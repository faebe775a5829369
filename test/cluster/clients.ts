// Clients that edit, upload and read through any server, and note what they were told.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { parseJson } from "../../src/formats/json.js";
import { Api, type Answer } from "../support/api.js";
import type { Dice } from "../support/dice.js";
import { labelsIn } from "../support/voxels.js";
import type { Member } from "./members.js";
import { SUPERVOXELS, WINDOW, type Scene, type Tile } from "./scene.js";
import type { Read, Write } from "./serial-order.js";

export const READS = ["mapping", "sizes", "voxels"] as const;
export const EDITS = ["merge", "cleave", "undo", "nextlabel"] as const;
export const KINDS = [...READS, ...EDITS, "upload"] as const;
export type Kind = (typeof KINDS)[number];

interface Edit {
  readonly path: string;
  readonly body?: object;
  readonly fields: object;
  readonly records?: number;
  /** Whether it would be refused. A refusal is a read too. */
  readonly isRefusedIn?: (scene: Scene) => boolean;
  /** How many records its undo makes. */
  readonly undoRecords?: number;
}

export class Clients {
  readonly writes: Write[] = [];
  readonly reads: Read<Scene>[] = [];
  /** By user. */
  readonly uploaded = new Map<string, Tile>();
  /** How many requests of each kind have succeeded, and how many have had a 503. */
  readonly tally = new Map<Kind | "unavailable", number>();
  readonly failures: unknown[] = [];
  private readonly underWay = new Set<Promise<void>>();
  private readonly undoable: { id: number; records: number }[] = [];
  /** The body of each supervoxel, as last read. */
  private bodies = SUPERVOXELS;
  private users = 0;
  private stopped = false;

  constructor(
    private readonly members: readonly Member[],
    private readonly labelmapPath: string,
    private readonly tiles: readonly Tile[],
  ) {}

  /** Adds a client. It leaves a request to a server that is out of service to end when it will, and goes on to the next. */
  add(kinds: readonly Kind[], pauseMs: number, dice: Dice): void {
    const run = async () => {
      while (!this.stopped) {
        const member = this.anyInService(dice);
        const request = this.begin(dice.pick(kinds), member, dice);
        while (member.inService && this.underWay.has(request)) await Promise.race([request, sleep(100)]);
        await sleep(dice.below(pauseMs));
      }
    };
    void this.track(run());
  }

  begin(kind: Kind, member: Member, dice: Dice): Promise<void> {
    return this.track(this[kind](member, dice));
  }

  /** Waits for every request's end. */
  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all(this.underWay);
  }

  private async mapping(member: Member): Promise<void> {
    const parse = ({ text }: Answer) => (this.bodies = (parseJson(text) as number[]).map(BigInt));
    await this.read("mapping", member, "mapping", parse, (scene) => SUPERVOXELS.map(scene.bodyOf), SUPERVOXELS);
  }

  private sizes(member: Member): Promise<void> {
    return this.read("sizes", member, "listlabels?sizes=true", labelsOf, (scene) => scene.sizes());
  }

  private voxels(member: Member): Promise<void> {
    return this.read("voxels", member, `raw/0_1_2/${WINDOW.box}`, labelsOf, (scene) => scene.window());
  }

  private async merge(member: Member, dice: Dice): Promise<void> {
    const bodies = dice.some([...new Set(this.bodies)], 2 + dice.below(2));
    if (bodies.length < 2) return;
    await this.edit("merge", member, dice, {
      path: "merge",
      body: bodies,
      fields: { Target: Number(bodies[0]), Labels: bodies.slice(1).map(Number) },
      isRefusedIn: (scene) => !bodies.every((body) => scene.has(body)),
      undoRecords: bodies.length - 1,
    });
  }

  private async cleave(member: Member, dice: Dice): Promise<void> {
    const body = dice.pick(this.bodies);
    const own = SUPERVOXELS.filter((_, at) => this.bodies[at] === body);
    const moved = dice.some(own, 1 + dice.below(own.length - 1));
    await this.edit("cleave", member, dice, {
      path: `cleave/${body}`,
      body: moved,
      fields: { OrigLabel: Number(body), CleavedSupervoxels: moved.map(Number) },
      isRefusedIn(scene) {
        const present = SUPERVOXELS.filter((id) => scene.bodyOf(id) === body);
        return present.length === moved.length || !moved.every((id) => present.includes(id));
      },
      undoRecords: 1,
    });
  }

  private async undo(member: Member, dice: Dice): Promise<void> {
    const last = this.undoable.pop();
    if (last) await this.edit("undo", member, dice, { path: `undo/${last.id}`, fields: { Undoes: last.id }, ...last });
  }

  private nextlabel(member: Member, dice: Dice): Promise<void> {
    const edit = { path: `nextlabel/${1 + dice.below(3)}`, fields: { Action: "post-nextlabel" } };
    return this.edit("nextlabel", member, dice, edit);
  }

  private async upload(member: Member, dice: Dice): Promise<void> {
    const [tile, user, began] = [dice.pick(this.tiles), this.newUser(), performance.now()];
    const path = `raw/0_1_2/${tile.voxels.box}?u=${user}`;
    this.uploaded.set(user, tile);
    const answer = await this.send("upload", member, "POST", path, tile.voxels.bytes);
    expect(answer?.status ?? 200, answer?.text).toBe(200);
    this.note({ what: path, user, began, records: 1, fields: { Action: "post-blocks" } }, answer);
  }

  /** Half have an Idempotency-Key, and are sent to one server after another until one answers. */
  private async edit(kind: Kind, member: Member, dice: Dice, edit: Edit): Promise<void> {
    const [user, began, persists] = [this.newUser(), performance.now(), dice.below(2) === 0];
    const what = `${edit.path}?u=${user}`;
    const send = (to: Member) =>
      this.send(kind, to, "POST", what, edit.body, persists ? { "Idempotency-Key": user } : {});
    let answer = await send(member);
    while (!answer && persists) answer = await sleep(100).then(() => send(this.anyInService(dice)));

    const fields = { ...edit.fields };
    if (answer?.status === 200) {
      const { MutationID, CleavedLabel, start, end } = parseJson(answer.text) as Record<string, number>;
      const told = Object.entries({ MutationID, CleavedLabel, "Start Label": start, "End Label": end });
      Object.assign(fields, Object.fromEntries(told.filter(([, value]) => value !== undefined)));
      if (edit.undoRecords) this.undoable.push({ id: MutationID, records: edit.undoRecords });
    } else if (answer && edit.isRefusedIn) {
      expect(answer.status, answer.text).toBe(400);
      this.reads.push({ what: `${what}: ${answer.text}`, began, ended: performance.now(), fits: edit.isRefusedIn });
    } else if (answer) expect([kind, answer.status], answer.text).toEqual(["undo", 409]);
    this.note({ what, user, began, records: edit.records ?? 1, fields }, answer);
  }

  private note(write: Omit<Write, "ended" | "outcome">, answer: Answer | undefined): void {
    const outcome = !answer ? "unknown" : answer.status === 200 ? "acknowledged" : "refused";
    this.writes.push({ ...write, outcome, ended: answer ? performance.now() : Infinity });
  }

  private async read(
    kind: Kind,
    member: Member,
    path: string,
    parse: (answer: Answer) => bigint[],
    expectedIn: (scene: Scene) => bigint[],
    body?: object,
  ): Promise<void> {
    const began = performance.now();
    const answer = await this.send(kind, member, "GET", path, body);
    if (!answer) return;
    expect(answer.status, `${path}: ${answer.text}`).toBe(200);
    const seen = parse(answer).join();
    const fits = (scene: Scene) => expectedIn(scene).join() === seen;
    this.reads.push({ what: `${path} of ${member.name} (${seen})`, began, ended: performance.now(), fits });
  }

  /** Undefined after a 503 or a broken connection. */
  private async send(kind: Kind, member: Member, ...request: Parameters<Api["send"]>): Promise<Answer | undefined> {
    const answer = await new Api(member, this.labelmapPath).send(...request).catch((error: NodeJS.ErrnoException) => {
      expect(error.code, error.message).toMatch(/^(ECONNRESET|ECONNREFUSED|EPIPE)$/);
    });
    if (answer?.status === 200) this.count(kind);
    if (answer?.status !== 503) return answer ?? undefined;
    expect(answer.headers["retry-after"], answer.text).toMatch(/^\d+$/);
    this.count("unavailable");
    return undefined;
  }

  private count(what: Kind | "unavailable"): void {
    this.tally.set(what, (this.tally.get(what) ?? 0) + 1);
  }

  private track(work: Promise<void>): Promise<void> {
    const tracked = work.catch((error) => void this.failures.push(error)).finally(() => this.underWay.delete(tracked));
    this.underWay.add(tracked);
    return tracked;
  }

  private anyInService(dice: Dice): Member {
    return dice.pick(this.members.filter(({ inService }) => inService));
  }

  private newUser(): string {
    return `writer${++this.users}`;
  }
}

const labelsOf = ({ bytes }: Answer): bigint[] => [...labelsIn(bytes)];
