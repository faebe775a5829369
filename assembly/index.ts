// The block kernels, in AssemblyScript with SIMD. They allocate nothing: src/voxels/simd.ts lays out their memory.
export { selectBlock } from "./block";
export { count } from "./count";
export { halve } from "./halve";
export { mask } from "./mask";
export { beginPacking, pack } from "./pack";
export { paint } from "./paint";

export function firstFreeByte(): usize {
  return __heap_base;
}
