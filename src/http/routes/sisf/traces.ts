// The CDN's routes for traced neurons, which are kept as skeletons.
import { flatten } from "../../../concurrency.js";
import { listSkeletons, noSuchSkeleton, readSwc } from "../../../datatypes/skeletons/reads.js";
import { unitOf, type Skeletons } from "../../../datatypes/skeletons/settings.js";
import { deleteSkeleton, storeSkeleton } from "../../../datatypes/skeletons/writes.js";
import { InvalidInputError, NotFoundError } from "../../../errors.js";
import type { Dataset } from "../../../files/sisf/shelf.js";
import { inNanometres } from "../../../formats/arrays/placement.js";
import { parseUint64 } from "../../../formats/labels/label.js";
import { SISF_LIMITS } from "../../../precomputed/sisf/limits.js";
import type { Call } from "../../call.js";
import { binary, json, text, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { sisfOf } from "./datasets.js";

const BODY = 'An SWC file in micrometres: the part named "data" of a form, or the whole body.';

const idIn = (call: Call): bigint => parseUint64(call.param("id"), "the id of a neuron");

function tracesOf({ name }: Dataset, call: Call): Skeletons | undefined {
  return sisfOf(call).traces.find(name, call.caller);
}

async function listed(dataset: Dataset, call: Call): Promise<{ ids: string[]; names: string[] }> {
  const at = tracesOf(dataset, call);
  const all = at ? await flatten(listSkeletons(at)) : [];
  return { ids: all.map(({ id }) => String(id)), names: all.map(({ name }) => name) };
}

async function traceIn(dataset: Dataset, call: Call): Promise<{ at: Skeletons; bytes: Uint8Array }> {
  const [at, id] = [tracesOf(dataset, call), idIn(call)];
  if (!at) throw noSuchSkeleton(id);
  return { at, bytes: await readSwc(at, id) };
}

async function fileSentIn(call: Call): Promise<Uint8Array> {
  const [type, bytes] = [call.header("Content-Type"), await call.body.bytes(SISF_LIMITS.bytesInUpload)];
  if (!/^multipart\//i.test(type)) return bytes;
  const form = await new Response(bytes, { headers: { "Content-Type": type } }).formData().catch((cause: unknown) => {
    throw new InvalidInputError("the body is not the form that its Content-Type says", { cause });
  });
  const part = form.getAll("data").at(-1);
  if (part === undefined) throw new InvalidInputError('the form has no part named "data" with the SWC file');
  return typeof part === "string" ? Buffer.from(part) : new Uint8Array(await part.arrayBuffer());
}

async function store(dataset: Dataset, call: Call, id?: bigint): Promise<Reply> {
  const [{ workers }, bytes] = [call.services, await fileSentIn(call)];
  let at = tracesOf(dataset, call);
  if (!at) {
    // A file that is refused makes no repo and no instance.
    await workers.run("summarizeSwc", { files: [{ bytes, place: "the SWC file" }] });
    at = await sisfOf(call).traces.findOrMake(dataset.name, call.caller);
  }
  return json({ neuronid: await storeSkeleton(at, workers, bytes, { id, name: call.query.text("name") }) });
}

async function remove(dataset: Dataset, call: Call): Promise<Reply> {
  const [at, id] = [tracesOf(dataset, call), idIn(call)];
  try {
    if (at) await deleteSkeleton(at, id);
  } catch (error) {
    if (!(error instanceof NotFoundError)) throw error;
  }
  return { ...json({ neuronid: id }), headers: { "Cache-Control": "no-store" } };
}

export const TRACE_ROUTES: readonly Route<Dataset>[] = [
  {
    method: "GET",
    path: "/skeleton/info",
    summary: "The dataset's traces as a precomputed source of skeletons.",
    handle: () =>
      json({ "@type": "neuroglancer_skeletons", type: "segmentation", segment_properties: "segment_properties" }),
  },
  {
    method: "GET",
    path: "/skeleton/segment_properties/info",
    summary: "The id and the name of each trace.",
    async handle(dataset, call) {
      const { ids, names } = await listed(dataset, call);
      const properties = [{ id: "label", type: "label", values: names }];
      return json({ "@type": "neuroglancer_segment_properties", inline: { ids, properties } });
    },
  },
  {
    method: "GET",
    path: "/skeleton/:id",
    summary: "A trace's vertices in nanometres and its edges, or 404.",
    async handle(dataset, call) {
      const { at, bytes } = await traceIn(dataset, call);
      const { voxelSize, voxelUnits } = unitOf(at);
      return binary(
        await call.services.workers.run("encodeTrace", { bytes, unit: inNanometres(voxelSize, voxelUnits) }),
      );
    },
  },
  {
    method: "GET",
    path: "/skeleton_api/ls",
    summary: 'Answers {"neuronids": ["1", ...]}.',
    handle: async (dataset, call) => json({ neuronids: (await listed(dataset, call)).ids }),
  },
  {
    method: "GET",
    path: "/skeleton_api/get/:id",
    summary: "A trace as SWC, with tabs, no comments and its nodes numbered from 1, or 404.",
    handle: async (dataset, call) =>
      text(await call.services.workers.run("listTrace", { bytes: (await traceIn(dataset, call)).bytes })),
  },
  {
    method: "POST",
    path: "/skeleton_api/upload",
    summary: 'Stores a trace under a new id, and answers {"neuronid": N}.',
    body: BODY,
    query: { name: "Its name. By default its id." },
    handle: (dataset, call) => store(dataset, call),
  },
  {
    method: "POST",
    path: "/skeleton_api/replace/:id",
    summary: 'Stores a trace under this id, and answers {"neuronid": N}.',
    body: BODY,
    query: { name: "Its name. By default the one that it had, or its id." },
    handle: (dataset, call) => store(dataset, call, idIn(call)),
  },
  ...(["GET", "POST", "DELETE"] as const).map((method) => ({
    method,
    path: "/skeleton_api/delete/:id",
    summary: 'Deletes a trace if it exists, and answers {"neuronid": N}.',
    writes: true,
    handle: remove,
  })),
];
