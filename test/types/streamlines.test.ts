import { request } from "node:http";
import { Readable } from "node:stream";
import { describe, expect, it, vi } from "vitest";
import { upTo } from "../../src/collections.js";
import { UnavailableError } from "../../src/errors.js";
import type { AnnotationInfo } from "../../src/formats/annotations/info.js";
import { boxAt, pointsOf } from "../../src/formats/geometry.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Node } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { layerOf, watch } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import {
  distance,
  lengthOf,
  linesIn,
  randomTracts,
  selected,
  tractsIn,
  trkOf,
  type Tract,
} from "../support/streamlines.js";

/** The packs that exist, the bytes read from them, and how many more can be written. */
const disk = { packs: new Set<string>(), read: 0, putsLeft: Infinity };
const wrap = ({ main, packs }: Stores): Stores => {
  const watched: Partial<Stores["packs"]> = {
    async put(name, parts) {
      if (disk.putsLeft-- === 0) throw new UnavailableError("the disk is full");
      await packs.put(name, parts);
      disk.packs.add(name);
    },
    read: (name, ranges) => (ranges.forEach(({ length }) => (disk.read += length)), packs.read(name, ranges)),
    delete: (name) => (disk.packs.delete(name), packs.delete(name)),
  };
  return { main, packs: Object.assign(Object.create(packs) as Stores["packs"], watched) };
};
const server = await TestServer.start({ wrap });

async function holding(file: Buffer) {
  const instance = await server.create("streamlines");
  await instance.post("streamlines", file);
  return instance;
}

const tracts = randomTracts(new Dice(SEED), 12_000);
const file = trkOf(tracts, { scalars: ["heat"], properties: ["half"] });
const brain = await holding(file);

type Corners = number[];

/** Tries every place where the segment meets a face, in exact arithmetic: the coordinates are quarters. */
function naiveParts({ points }: Tract, box: Corners): number[][][] {
  const parts: number[][][] = [];
  const inside = (point: number[], times = 1) =>
    upTo(3).every((i) => point[i] >= times * box[i] && point[i] <= times * box[3 + i]);
  if (points.length === 1) return inside(points[0]) ? [points] : [];
  points.slice(1).forEach((to, at) => {
    const from = points[at];
    if (Math.min(from[0], to[0]) > box[3] || Math.max(from[0], to[0]) < box[0]) return;
    const crossings = box.map((face, i) => [
      (face - from[i % 3]) * Math.sign(to[i % 3] - from[i % 3]),
      Math.abs(to[i % 3] - from[i % 3]),
    ]);
    const stops = [[0, 1], [1, 1], ...crossings.filter(([way, of]) => way > 0 && way < of)]
      .map(([way, of]) => ({ way, of, scaled: from.map((value, i) => of * value + way * (to[i] - value)) }))
      .filter(({ of, scaled }) => inside(scaled, of))
      .sort((a, b) => a.way / a.of - b.way / b.of);
    if (stops.length === 0) return;
    const [first, last] = [stops[0], stops[stops.length - 1]];
    if (at === 0 || first.way > 0) parts.push([first.scaled.map((value) => value / first.of)]);
    if (last.way * first.of > first.way * last.of)
      parts[parts.length - 1].push(last.scaled.map((value) => value / last.of));
  });
  return parts;
}

/** Some are flat, a line or a point, and some reach outside. */
function randomBox(dice: Dice): Corners {
  const lower = upTo(3).map(() => (dice.below(400) - 220) / 4);
  return [...lower, ...lower.map((value) => value + dice.pick([0, 0.25, 3, 8, 20, 20, 100]))];
}

const worstGap = (found: number[], wanted: number[]) =>
  found.reduce(
    (worst, value, at) => Math.max(worst, Math.abs(value - wanted[at])),
    Math.abs(found.length - wanted.length),
  );

describe("GET streamlines", () => {
  it("gives back all that was posted", async () => {
    expect((await brain.bytes("streamlines")).equals(file)).toBe(true);
    expect((await brain.get("info")).Extended).toMatchObject({
      Streamlines: tracts.length,
      Points: tracts.flatMap(({ points }) => points).length,
      MaxLength: Math.fround(Math.max(...tracts.map(lengthOf))),
      Scalars: [{ name: "heat", values: 1 }],
    });
  });

  it("selects and clips as naive code does", async () => {
    const dice = new Dice(SEED);
    let found = 0;
    for (let round = 0; round < 40; round++) {
      const [box, least] = [randomBox(dice), dice.pick([0, 20.1])];
      const [query, context] = [`box=${box.join()}&minlength=${least}`, `seed ${SEED}, box ${box.join()}`];
      const parts = tracts.flatMap((tract, id) =>
        naiveParts(tract, box).flatMap((points) => (lengthOf(tract) >= least ? { id, points } : [])),
      );
      found += parts.length;
      const ids = [...new Set(parts.map(({ id }) => id))];
      const whole = ids.map((id) => ({ id, points: tracts[id].points.map((point) => point.slice(0, 3)) }));
      expect(JSON.stringify(await selected(brain, query)), context).toBe(JSON.stringify(whole));

      const clipped = await selected(brain, `${query}&clip=true`);
      const shapeOf = (list: typeof parts) => list.map(({ id, points }) => `${id}:${points.length}`).join();
      expect(shapeOf(clipped), context).toBe(shapeOf(parts));
      const [cut, wanted] = [clipped, parts].map((list) => list.flatMap(({ points }) => points));
      expect(
        worstGap(
          cut.flat(),
          wanted.flatMap((point) => point.slice(0, 3)),
        ),
        context,
      ).toBeLessThan(1e-12);
      expect(cut.every((point) => point.every((value, i) => value >= box[i] && value <= box[3 + i]))).toBe(true);

      const written = tractsIn(await brain.bytes(`streamlines?${query}&clip=true&format=trk`));
      expect(
        written.map(({ properties }) => properties?.[0]),
        context,
      ).toEqual(parts.map(({ id }) => id / 2));
      expect(
        worstGap(
          written.flatMap(({ points }) => points.flat()),
          wanted.flat(),
        ),
        context,
      ).toBeLessThan(1e-4);
    }
    expect(found).toBeGreaterThan(500);
  });

  it("finds a tract with no point in a thin box, and cuts it on the very faces", async () => {
    const there = [
      [0, 0, 0],
      [10, 10, 0],
      [0, 10, 0],
    ];
    const instance = await holding(trkOf([{ points: [[0, 0, 5]] }, { points: there }]));
    const box = "box=3.1,-50,-1,3.1000001,50,1";
    expect(await selected(instance, box)).toEqual([{ id: 1, points: there }]);
    expect(
      (await selected(instance, `${box}&clip=true`)).map(({ id, points }) => [id, ...points.map(([x]) => x)]),
    ).toEqual([
      [1, 3.1, 3.1000001],
      [1, 3.1000001, 3.1],
    ]);
  });

  it("filters by length, and samples fairly and repeatably", async () => {
    const idsOf = async (query: string) => (await selected(brain, query)).map(({ id }) => id);
    const middling = upTo(tracts.length).filter((id) => lengthOf(tracts[id]) >= 1 && lengthOf(tracts[id]) <= 5);
    expect(await idsOf("minlength=1&maxlength=5")).toEqual(middling);
    for (const all of ["1.0", "99999"]) expect(await idsOf(`minlength=1&maxlength=5&sample=${all}`)).toEqual(middling);
    const [few, more] = [await idsOf("sample=100"), await idsOf("sample=0.05")];
    expect([few.length, more.length, few.filter((id) => more.includes(id)).length]).toEqual([100, 600, 100]);
    expect(Math.abs(more.filter((id) => id < 6000).length - 300)).toBeLessThan(50);
    expect((await idsOf("minlength=1&maxlength=5&sample=7")).filter((id) => middling.includes(id))).toHaveLength(7);
    expect(tractsIn(await brain.bytes("streamlines?sample=1"))).toHaveLength(1);
    expect(await idsOf("sample=0")).toEqual([]);
  });

  it.each<[string, RegExp]>([
    ["box=1,2,3", /box must be/],
    ["box=0,0,0,1,,1", /box must be/],
    ["box=0,0,0,1,1,1e999", /box must be/],
    ["box=0,5,0,1,1,1", /lies beyond/],
    ["minlength=-1", /minlength must be/],
    ["minlength=3&maxlength=2", /above maxlength/],
    ["sample=2.5", /sample must be/],
    ["clip=perhaps", /true or false/],
    ["format=tck", /one of trk, json/],
  ])("refuses %s", async (query, reason) => {
    expect(await brain.refusal("GET", `streamlines?${query}`)).toMatch(reason);
  });
});

describe("the live layer", () => {
  it("has each tract whole in one level, and each line in every cell that it crosses", async () => {
    const layer = layerOf(brain);
    const info = await layer.get<AnnotationInfo>("info");
    expect(info.spatial.length).toBeGreaterThan(2);
    const [levelOf, seen, wrong] = [new Map<number, number>(), new Set<bigint>(), [] as string[]];
    for (const [level, { key, grid_shape, chunk_size, limit }] of info.spatial.entries()) {
      const listed = new Set<string>();
      let fullest = 0;
      for (const cell of pointsOf(boxAt([0, 0, 0], grid_shape))) {
        const lines = linesIn(info, await layer.bytes(`${key}/${cell.join("_")}`));
        fullest = Math.max(fullest, lines.length);
        for (const { id, ends, values } of lines) {
          const [from, to] = tracts[Number(id >> 32n)].points.slice(Number(id & 0xffffffffn));
          if (ends.join() !== [...from.slice(0, 3), ...to.slice(0, 3)].join()) wrong.push(`the ends of ${id}`);
          if ((levelOf.get(values.tract) ?? level) !== level) wrong.push(`the level of ${id}`);
          if (listed.has(`${id}@${cell.join()}`)) wrong.push(`${id} twice`);
          levelOf.set(values.tract, level);
          seen.add(id);
          listed.add(`${id}@${cell.join()}`);
        }
      }
      for (const [tract, { points }] of tracts.entries())
        for (let at = 1; at < points.length && levelOf.get(tract) === level; at++) {
          const [id, along] = [(BigInt(tract) << 32n) + BigInt(at - 1), (at * Math.SQRT2) % 1];
          const place = upTo(3).map((i) => points[at - 1][i] + along * (points[at][i] - points[at - 1][i]));
          const cell = place.map((value, i) => Math.floor((value - info.lower_bound[i]) / chunk_size[i]));
          if (!listed.has(`${id}@${cell.join()}`)) wrong.push(`${id} is not in ${key}/${cell.join()}`);
        }
      expect(limit).toBe(fullest);
      expect(limit).toBeLessThan(30_000);
    }
    expect(wrong.slice(0, 5), `seed ${SEED}`).toEqual([]);
    expect(seen.size).toBe(tracts.reduce((sum, { points }) => sum + Math.max(0, points.length - 1), 0));
  });

  it("gives a line its tract, length, direction, scalars and properties", async () => {
    const [layer, id] = [
      layerOf(brain),
      tracts.findLastIndex(({ points }) => points.length > 5 && distance(points[2], points[3])),
    ];
    const [info, [from, to]] = [await layer.get<AnnotationInfo>("info"), tracts[id].points.slice(2)];
    const list = await layer.bytes(`by_rel_tract/${id}`);
    const lines = linesIn(info, list);
    const along = (axis: number) => Math.fround((to[axis] - from[axis]) / distance(from, to));
    expect(lines).toHaveLength(tracts[id].points.length - 1);
    expect(lines[2].values).toEqual({
      tract: id,
      length: Math.fround(lengthOf(tracts[id])),
      ...{ direction_x: along(0), direction_y: along(1), direction_z: along(2) },
      heat: (from[3] + to[3]) / 2,
      half: id / 2,
    });
    const related = Buffer.from(Uint32Array.of(1, id, 0).buffer);
    expect(await layer.bytes(`by_id/${lines[2].id}`)).toEqual(Buffer.concat([list.subarray(112, 164), related]));
    const beyond = `by_id/${lines[lines.length - 1].id + 1n}`;
    for (const path of [
      beyond,
      `by_id/${2n ** 63n}`,
      "by_id/x",
      "by_rel_tract/12000",
      "spatial0/1_0_0",
      "spatial99/0_0_0",
    ])
      await layer.refusal("GET", path, undefined, 404);
  });

  it("changes only with the tractogram, and shows an empty one", async () => {
    const instance = await server.create("streamlines");
    expect(await layerOf(instance).bytes("spatial0/0_0_0")).toEqual(Buffer.alloc(8));
    expect([await selected(instance, "box=0,0,0,1,1,1"), tractsIn(await instance.bytes("streamlines"))]).toEqual([
      [],
      [],
    ]);
    const [info, chunk] = [await watch(layerOf(instance), "info"), await watch(layerOf(instance), "spatial0/0_0_0")];
    for (const status of [200, 304]) {
      await instance.post("streamlines", trkOf(tracts.slice(0, 9)));
      expect([await info(), await chunk()]).toEqual([status, status]);
    }
  });
});

describe("a large tractogram", () => {
  /** Straight tracts of 21 points. */
  function straight(count: number, through: (dice: Dice) => number[]): Buffer {
    const [dice, words] = [new Dice(SEED), new Float32Array(64 * count)];
    for (let at = 0; at < words.length; at += 64) {
      const [middle, step] = [through(dice), upTo(3).map(() => dice.below(100) / 100 - 0.5)];
      new Int32Array(words.buffer, 4 * at)[0] = 21;
      for (let value = 0; value < 63; value++)
        words[at + 1 + value] = middle[value % 3] + (Math.floor(value / 3) - 10) * step[value % 3];
    }
    return Buffer.concat([trkOf([]), Buffer.from(words.buffer)]);
  }

  it("is not read whole for a small box or a chunk", async () => {
    const large = straight(150_000, (dice) => upTo(3).map(() => dice.below(1000) / 10));
    const instance = await holding(large);
    expect((await instance.bytes("streamlines")).subarray(1000).equals(large.subarray(1000))).toBe(true);
    disk.read = 0;
    expect((await selected(instance, "box=40,40,40,42,42,42")).length).toBeGreaterThan(0);
    expect(disk.read).toBeLessThan(large.length / 10);
    disk.read = 0;
    await layerOf(instance).bytes("spatial2/1_1_1");
    expect(disk.read).toBeLessThan(large.length / 50);
    // Every point is in the index, whichever bucket and temporary pack it went through.
    expect((await instance.bytes("streamlines?box=-9,-9,-9,109,109,109")).length).toBe(large.length);
  });

  it("keeps its chunks small where all tracts meet", async () => {
    const { spatial } = await layerOf(await holding(straight(30_000, () => [7, 7, 7]))).get<AnnotationInfo>("info");
    expect(Math.max(...spatial.map(({ limit }) => limit))).toBeLessThan(30_000);
  });
});

describe("a tractogram is one value", () => {
  const [one, two, three] = [1, 2, 3].map((count) => trkOf(upTo(count).map((id) => ({ points: [[id, count, 0]] }))));

  it("in versions, the past and merges", async () => {
    const root = await holding(one);
    const before = new Node(server, `${root.node.uuid}@${await root.node.mutationId()}`);
    await root.post("streamlines", three);
    const [a, b, c, d] = [await root.child("a"), await root.child("b"), await root.child("c"), await root.child("d")];
    for (const [side, content] of [
      [a, two],
      [b, one],
      [c, two],
    ] as const)
      await side.post("streamlines", content);
    expect(await root.refusal("POST", "streamlines", one)).toMatch(/locked|committed/);
    expect(await root.get("mutations")).toMatchObject([
      { Action: "post-streamlines", Streamlines: 1 },
      { Streamlines: 3 },
    ]);

    await expect(a.node.mergeWith(b.node)).rejects.toThrow(/the tractogram/);
    const parents = [a.node.uuid, b.node.uuid];
    const resolved = new Node(
      server,
      (await a.node.repo.post<{ child: string }>("resolve", { data: ["data"], parents })).child,
    );
    const nodes = [before, root.node, d.node, resolved, await c.node.mergeWith(a.node), await d.node.mergeWith(b.node)];
    await server.restart();
    for (const [at, content] of [one, three, three, two, two, one].entries())
      for (const query of ["", "?box=0,0,0,9,9,9"])
        expect(await root.in(nodes[at]).bytes(`streamlines${query}`)).toEqual(content);
  });

  it("when its upload is damaged, cut off, or meets a failing disk", async () => {
    const [instance, packs] = [await holding(two), [...disk.packs]];
    const twice = Buffer.concat([file, file.subarray(1000), file.subarray(1000)]).fill(0, 988, 992);
    const expectUntouched = async () => {
      await vi.waitFor(() => expect([...disk.packs]).toEqual(packs), 20_000);
      expect(await instance.bytes("streamlines")).toEqual(two);
    };
    expect(await instance.refusal("POST", "streamlines", twice.subarray(0, -2))).toMatch(
      /streamline 35999, .* cut short/,
    );
    await expectUntouched();

    // Without a count, and broken off between two streamlines, it would pass for a whole file.
    const upload = request(`${server.url}${instance.path}/streamlines`, { method: "POST" }).on(
      "error",
      () => undefined,
    );
    Readable.from([twice, twice.subarray(1000)]).pipe(upload, { end: false });
    await vi.waitFor(() => expect(disk.packs.size).toBeGreaterThan(packs.length), 20_000);
    upload.destroy();
    await expectUntouched();

    for (let puts = 0; ; puts++) {
      disk.putsLeft = puts;
      const { status } = await instance.send("POST", "streamlines", file);
      disk.putsLeft = Infinity;
      if (status === 200) break;
      expect([status, await instance.bytes("streamlines")]).toEqual([503, two]);
    }
    await server.restart();
    expect((await instance.bytes("streamlines")).equals(file)).toBe(true);
  });
});
