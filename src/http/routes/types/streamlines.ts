import type { Options } from "../../../datatypes/options.js";
import { Selection, type Query } from "../../../datatypes/streamlines/select.js";
import { readTractogram } from "../../../datatypes/streamlines/tractogram.js";
import { writeTractogram } from "../../../datatypes/streamlines/write.js";
import { InvalidInputError, quote } from "../../../errors.js";
import type { Bounds } from "../../../formats/annotations/model.js";
import { pointsIn } from "../../../formats/geometry.js";
import { describeTractogram } from "../../../formats/streamlines/description.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import { binary, json, JSON_TYPE } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

function numberIn(text: string): number {
  return /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : NaN;
}

function boxIn(query: Options): Bounds | undefined {
  const text = query.text("box");
  if (text === undefined) return undefined;
  const numbers = text.split(",").map(numberIn);
  if (numbers.length !== 6 || !numbers.every(Number.isFinite))
    throw new InvalidInputError(`box must be x0,y0,z0,x1,y1,z1 in millimetres, not ${quote(text)}`);
  const [lower, upper] = pointsIn(numbers);
  if (lower.every((value, axis) => value <= upper[axis])) return { lower, upper };
  throw new InvalidInputError(`the first corner of box, ${lower.join()}, lies beyond the second, ${upper.join()}`);
}

function lengthIn(query: Options, name: string): number | undefined {
  const text = query.text(name);
  if (text === undefined) return undefined;
  if (numberIn(text) >= 0) return numberIn(text);
  throw new InvalidInputError(`${name} must be a number of millimetres from 0, not ${quote(text)}`);
}

function sampleIn(query: Options): Query["sample"] {
  const text = query.text("sample");
  if (text === undefined) return undefined;
  const value = numberIn(text);
  if (value >= 0 && (value < 1 || (value === 1 && text.includes(".")))) return { share: value };
  if (value >= 1 && Number.isInteger(value)) return { count: value };
  throw new InvalidInputError(`sample must be a count such as 500, or a share such as 0.01, not ${quote(text)}`);
}

function queryIn(query: Options): Query {
  const [minLength, maxLength] = [lengthIn(query, "minlength"), lengthIn(query, "maxlength")];
  if ((minLength ?? 0) > (maxLength ?? Infinity))
    throw new InvalidInputError(`minlength, ${minLength}, is above maxlength, ${maxLength}`);
  return { box: boxIn(query), minLength, maxLength, sample: sampleIn(query), clip: query.flag("clip") };
}

const routes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/streamlines",
    summary: "The streamlines that pass every filter, in the order of their ids. All is in RAS millimetres.",
    query: {
      box: "x0,y0,z0,x1,y1,z1: those that pass through this box or touch it, even with no point inside.",
      minlength: "Those that are at least this long, before any clipping.",
      maxlength: "Those that are at most this long.",
      sample: "Of those that pass, a count such as 500, or a share such as 0.01. The same ones are chosen each time.",
      clip: "true cuts them at the faces of the box. Each part is then a streamline, with the id of the whole.",
      format: 'trk, the default, or json: {"streamlines": [{"id", "points": [[x, y, z], ...]}]}',
    },
    async handle(at, { query, services, signal }) {
      const [asked, format] = [queryIn(query), query.choice("format", ["trk", "json"])];
      const selection = new Selection(await readTractogram(at), asked, services.workers, signal);
      return format === "json" ? binary(selection.asJson(), JSON_TYPE) : binary(selection.asTrk());
    },
  },
  {
    method: "POST",
    path: "/streamlines",
    summary: "Replaces the tractogram, in one commit, and answers with what GET info then gives as Extended.",
    body: "A TrackVis .trk file of any size, gzipped or not.",
    async handle(at, { body, services: { workers }, signal }) {
      const summary = await writeTractogram(at, { file: body, workers, signal });
      return json(describeTractogram(summary, summary.totals));
    },
  },
];

export const streamlinesApi: Api = {
  name: "streamlines",
  summary: "A tractogram, with a spatial index.",
  prefix: INSTANCE_PREFIX,
  endpoints: [...instanceEndpoints, ...routesOn((call) => call.at(), routes)],
};
