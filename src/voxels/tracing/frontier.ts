/** The voxels that a search has reached and not yet left, as a binary heap. It holds each at most once. */
export class Frontier {
  private readonly heap: Int32Array;
  /** For each voxel, its place in the heap, from 1. */
  private readonly places: Int32Array;
  private length = 0;

  /** A voxel's key may only fall, and then it has to be offered again. */
  constructor(private readonly keys: Float64Array) {
    this.heap = new Int32Array(keys.length + 1);
    this.places = new Int32Array(keys.length);
  }

  offer(voxel: number): void {
    const { heap, keys } = this;
    let at = this.places[voxel] || ++this.length;
    for (; at > 1 && keys[heap[at >> 1]] > keys[voxel]; at >>= 1) this.put(heap[at >> 1], at);
    this.put(voxel, at);
  }

  /** The one with the least key, which is not offered again. */
  take(): number {
    const { heap, keys } = this;
    const [least, last] = [heap[1], heap[this.length--]];
    let at = 1;
    for (let child = 2; child <= this.length; at = child, child *= 2) {
      if (child < this.length && keys[heap[child + 1]] < keys[heap[child]]) child++;
      if (keys[heap[child]] >= keys[last]) break;
      this.put(heap[child], at);
    }
    this.put(last, at);
    return least;
  }

  private put(voxel: number, at: number): void {
    this.heap[at] = voxel;
    this.places[voxel] = at;
  }
}
