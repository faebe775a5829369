// Requests to any route of the table that are nearly right, so that they get as far as the work.
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { gzip } from "../../src/formats/gzip.js";
import { encodeTar } from "../../src/formats/tar.js";
import { templatesOf } from "../../src/http/description/openapi.js";
import type { Api, Endpoint } from "../../src/http/route.js";
import type { Dice } from "../support/dice.js";
import { FORK } from "../support/skeletons.js";
import { BLOCK, slabs } from "../support/slabs.js";
import { trkOf } from "../support/streamlines.js";
import { joined } from "../support/streams.js";
import { blockStream, encodeMessage, indexMessage, mappingOps, sparseVolume } from "../support/wire.js";
import { Damage } from "./damage.js";

/** Good values of parameters and good JSON bodies, which schemathesis is given too. A key lists several names. */
const samples = JSON.parse(readFileSync(new URL("samples.json", import.meta.url), "utf8")) as {
  parameters: Record<string, string[]>;
  bodies: Record<string, object[]>;
};

function byName<T>(table: Record<string, T>, separator: string): Map<string, T> {
  return new Map(
    Object.entries(table).flatMap(([names, value]) => names.split(separator).map((name) => [name, value])),
  );
}

const PARAMETERS = byName(samples.parameters, " ");
/** A stream that follows the log never ends, and without the others their routes do nothing. */
const FIXED = { follow: "false", importing: "true", u: "a" };
export const JSON_BODIES = byName(samples.bodies, ",");

const tarOf = (key: string) => joined(encodeTar(Readable.from([[{ key, value: Buffer.from(FORK) }]])));
const index = indexMessage(3, { "1,0,0": { 3: 2048 } });
export const TRK = trkOf([
  {
    points: [
      [0, 0, 0, 1],
      [4, 5, 6, 2],
      [4, 9, 9, 3],
    ],
    properties: [7],
  },
]);

/** By words in the description of the body. */
const OTHER_BODIES: [RegExp, Uint8Array[]][] = [
  [/block stream/, [blockStream(slabs(), BLOCK)]],
  [/voxels/, [1, 2, 4, 8].map((width) => Buffer.alloc(width * 16 ** 3, 1))],
  [/MappingOps/, [mappingOps([[1, [1, 2]]])]],
  [/LabelIndex/, [encodeMessage("LabelIndex", index)]],
  [/LabelIndices/, [encodeMessage("LabelIndices", { indices: [index] })]],
  [/sparse volume/, [0, 8, 16].map((x) => sparseVolume([[x, 0, 0, 4]]))],
  [/KeyValues/, [encodeMessage("KeyValues", { kvs: [{ key: "1", value: Buffer.from('{"bodyid":1,"a":2}') }] })]],
  [/Keys message/, [encodeMessage("Keys", { keys: ["1"] })]],
  [/SWC|Any bytes/, [Buffer.from(FORK)]],
  [/tar file/, [await tarOf("1.swc"), gzip(await tarOf("a/2.drc"))]],
  [/TrackVis/, [TRK]],
];

/** Such as "POST /cleave". */
function nameOf(method: string, template: string): string {
  return `${method} /${template.split("/").findLast((part) => /^[\w-]+$/.test(part))}`;
}

function bodyFor({ method, body }: Endpoint, template: string, uuid: string, dice: Dice): Uint8Array | undefined {
  if (!body) return undefined;
  const damage = new Damage(dice);
  const others = OTHER_BODIES.find(([words]) => words.test(body))?.[1] ?? [];
  const good = dice.pick<object | undefined>([...others, ...(JSON_BODIES.get(nameOf(method, template)) ?? [])]) ?? {};
  if (dice.below(8) === 0)
    return Buffer.from(dice.pick(["", "null", '["a"]', '{"__proto__":{"a":1}}', "[".repeat(1e5), TRK]));
  if (good instanceof Uint8Array) return /message/.test(body) ? damage.message(good) : damage.bytes(good);
  return damage.json(JSON.parse(JSON.stringify(good).replaceAll("UUID", uuid)), ["$ref", "#", "type", "re/"]);
}

export function requestFor(api: Api, endpoint: Endpoint, target: { uuid: string; name: string }, dice: Dice) {
  const template = dice.pick(templatesOf(api.prefix + endpoint.path));
  const valueOf = (name: string) => {
    const good = dice.pick(
      PARAMETERS.get(name) ?? ["1", "1", "2", "3", ...(/first|last|earlier/.test(name) ? [target.uuid] : [])],
    );
    // Each number of 1_2_3 is damaged by itself.
    const parts = good.split("_").map((part, _, all) => new Damage(dice).text(part, [], 4 * all.length));
    const voxels = parts.reduce((product, part) => product * Number(part), name === "span" ? 16 ** 3 : 1);
    // A read of gigabytes is allowed, and would only be slow.
    if (/^(size|span)$/.test(name) && voxels > 2 ** 22 && voxels <= 2 ** 32) return good;
    return encodeURIComponent(Buffer.from(parts.join("_").slice(0, 2000)).toString());
  };
  const path = template.replaceAll(/\{(\w+)\}/g, (_, name: string) =>
    name === "uuid" || name === "name" ? target[name] : valueOf(name),
  );
  const options = endpoint.query ?? {};
  const fixed = Object.entries(FIXED).filter(([name]) => name in options);
  const query = dice
    .some(
      Object.keys(options).filter((name) => !(name in FIXED)),
      dice.below(3),
    )
    .map((name) => `${name}=${valueOf(name)}`);
  return {
    url: `${path.slice(1)}?${[...fixed.map((pair) => pair.join("=")), ...query].join("&")}`,
    body: bodyFor(endpoint, template, target.uuid, dice),
  };
}
