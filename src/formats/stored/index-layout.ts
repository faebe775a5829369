// Where the rows of an index lie. See docs/stored-format.md.

/** A region of a large supervoxel is 16 blocks on a side. */
export const REGION_BITS = 4;

/** Linear hashing: adding a page splits just one other, so a body grows at the cost of what is added. */
export function pageOf(hash: number, pageCount: number): number {
  const mask = pageCount < 2 ? 0 : -1 >>> Math.clz32(pageCount - 1);
  const page = hash & mask;
  return page < pageCount ? page : page & (mask >>> 1);
}
