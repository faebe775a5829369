// The kernels, in AssemblyScript with SIMD. They allocate nothing: src/formats/simd.ts lays out their memory.
export { selectBlock, selectInflating } from "./block";
export { packCells } from "./cells";
export { count, findStray } from "./count";
export { readLabels, readPoints, writeDecimals } from "./decimals";
export { deflate } from "./deflate/deflate";
export { beginInflating, inflateAll } from "./deflate/inflate";
export { halve } from "./halve";
export { findCells } from "./lattice";
export { mask } from "./mask";
export { beginPacking, pack } from "./pack";
export { paint } from "./paint";
export { probe } from "./probe";
export { addRuns, beginRuns } from "./runs";
export { tableWords, transcode, valueWords } from "./transcode";

export function firstFreeByte(): usize {
  return __heap_base;
}
