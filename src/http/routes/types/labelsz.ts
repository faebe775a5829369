import { MEASURES } from "../../../datatypes/labelsz/keys.js";
import { readCounts, readRanked, type IndexType } from "../../../datatypes/labelsz/reads.js";
import type { LabelszSettings } from "../../../datatypes/labelsz/region.js";
import { followingPoints, reloadCounts } from "../../../datatypes/labelsz/reload.js";
import { parseInteger } from "../../../datatypes/options.js";
import { flatten } from "../../../concurrency.js";
import { InvalidInputError, quote } from "../../../errors.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import type { Call } from "../../call.js";
import { json, jsonList, mapChunks } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { instanceEndpoints, syncEndpoint } from "../instances.js";
import { postInfoEndpoint } from "./annotation.js";

const INDEX_TYPES: readonly IndexType[] = [...MEASURES, "Voxels"];
const PAGE = 10_000;
const MAX_UINT32 = 2 ** 32 - 1;

function typeIn(call: Call): IndexType {
  const type = INDEX_TYPES.find((candidate) => candidate === call.param("type"));
  if (type) return type;
  throw new InvalidInputError(
    `the index type must be one of ${INDEX_TYPES.join(", ")}, not ${quote(call.param("type"))}`,
  );
}

/** Each count has its type as its name. */
function namedCounts(at: InstanceVersion, type: IndexType, bodies: BigUint64Array): AsyncIterable<object[]> {
  return mapChunks(readCounts(at, type, bodies), (counts) =>
    counts.map(({ Label, Size }) => ({ Label, [type]: Size })),
  );
}

const routes: Route<InstanceVersion>[] = [
  {
    method: "GET",
    path: "/count/:label/:type",
    summary: 'How many elements of a type a body has, as {"Label", TYPE}.',
    async handle(at, call) {
      const body = parseUint64(call.param("label"), "the label");
      return json((await flatten(namedCounts(at, typeIn(call), BigUint64Array.of(body))))[0]);
    },
  },
  {
    method: "GET",
    path: "/counts/:type",
    summary: "The same for many bodies, in the order given.",
    body: "A JSON list of labels.",
    handle: async (at, call) => jsonList(namedCounts(at, typeIn(call), await call.body.labels())),
  },
  {
    method: "GET",
    path: "/top/:n/:type",
    summary: 'The bodies with the most elements of a type, as [{"Label", "Size"}]. Ties go to the smallest label.',
    handle(at, call) {
      const limit = parseInteger(call.param("n"), "the number of bodies", 0, MAX_UINT32);
      return jsonList(readRanked(at, typeIn(call), { least: 1, offset: 0, limit }));
    },
  },
  {
    method: "GET",
    path: "/threshold/:least/:type",
    summary: "The bodies with at least so many, in the same form and order.",
    query: { offset: "How many to pass over.", n: "How many to give. The default is 10,000." },
    handle(at, call) {
      const least = parseInteger(call.param("least"), "the threshold", 0, MAX_UINT32);
      const [offset = 0, n] = ["offset", "n"].map((name) => call.query.integer(name, 0, Number.MAX_SAFE_INTEGER));
      return jsonList(readRanked(at, typeIn(call), { least, offset, limit: n || PAGE }));
    },
  },
  {
    method: "POST",
    path: "/reload",
    summary: "Counts again, as is needed after a change to the region, and answers when that is done.",
    handle: reloadCounts,
  },
];

export const labelszApi: Api = {
  name: "labelsz",
  summary:
    "Counts of an annotation's elements by body. The types are PostSyn, PreSyn, Gap, Note, and AllSyn for the first three. " +
    "Settings: ROI, as NAME,UUID, to count only within a region.",
  prefix: INSTANCE_PREFIX,
  endpoints: [
    ...instanceEndpoints,
    postInfoEndpoint,
    syncEndpoint(["annotation"], async (call) => {
      const at = call.at<LabelszSettings>();
      const version = at.instance.settings.roi.split(",").at(1);
      if (version !== undefined) await call.nameInScope(version);
      return followingPoints(at, call.services.catalog);
    }),
    ...routesOn((call) => call.at(), routes),
  ],
};
