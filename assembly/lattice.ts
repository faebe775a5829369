// Where surfaces pass through a tile. See docs/meshes.md.

/** A tile's voxels, with one more on each side. */
const SIDE = 66;
const PLANE = SIDE * SIDE;

/**
 * Narrows the u64 ids at `wide` to u32 at `ids`, and lists each cell of 2x2x2 that has several ids, of which one is odd.
 * A cell is named by its first voxel. Gives their number.
 */
export function findCells(wide: usize, ids: usize, cells: usize): i32 {
  for (let at = 0; at < SIDE * PLANE; at += 4)
    v128.store(ids + 4 * at, i32x4.shuffle(v128.load(wide + 8 * at), v128.load(wide + 8 * at, 16), 0, 2, 4, 6));
  let count = 0;
  for (let z = 0; z < SIDE - 1; z++)
    for (let y = 0; y < SIDE - 1; y++)
      for (let x = 0; x < SIDE - 1; x += 4) {
        const cell = z * PLANE + y * SIDE + x;
        let any = i32x4.splat(0);
        let all = i32x4.splat(-1);
        for (let row = 0; row < 4; row++) {
          const from = ids + 4 * (cell + (row & 1) * SIDE + (row >> 1) * PLANE);
          any = v128.or(any, v128.or(v128.load(from), v128.load(from, 4)));
          all = v128.and(all, v128.and(v128.load(from), v128.load(from, 4)));
        }
        let found = i32x4.bitmask(v128.and(i32x4.ne(any, all), i32x4.shl(any, 31)));
        if (x === SIDE - 2) found &= 1;
        for (; found !== 0; found &= found - 1) store<i32>(cells + 4 * count++, cell + ctz(found));
      }
  return count;
}
