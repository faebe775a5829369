import type { Target } from "./target.js";
import { blocks, deflate } from "./targets/blocks.js";
import { chunks, feather } from "./targets/chunks.js";
import { formulas, queries } from "./targets/expressions.js";
import { indices, mappings } from "./targets/messages.js";
import { lists, runs } from "./targets/lists.js";
import { swc, trk } from "./targets/traces.js";
import { arrow, precomputed, sisf, zarr } from "./targets/volumes.js";

/** Each with the number of inputs that `npm test` tries. */
export const TARGETS: Record<string, [Target, number]> = {
  blocks: [blocks, 1000],
  deflate: [deflate, 2000],
  runs: [runs, 2000],
  indices: [indices, 2000],
  mappings: [mappings, 2000],
  lists: [lists, 2000],
  precomputed: [precomputed, 150],
  arrow: [arrow, 100],
  zarr: [zarr, 150],
  chunks: [chunks, 1000],
  feather: [feather, 500],
  swc: [swc, 2000],
  trk: [trk, 500],
  sisf: [sisf, 150],
  formulas: [formulas, 2000],
  queries: [queries, 500],
};
