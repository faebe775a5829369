// From the masks of one block after another to runs along x. See docs/formats/sparse-volume.md.

let nextRun: usize = 0;
/** For each row of a block, the address of the latest run in such a row, which a run in the next block may continue. */
let latest: usize = 0;

/** `latestAt` has a u32 for each row of a block, and begins as zeros. */
export function beginRuns(to: usize, latestAt: usize): void {
  nextRun = to;
  latest = latestAt;
}

/** Adds the runs of the BlockMask of a block with this grid and origin, and gives the end of all runs so far. */
export function addRuns(mask: usize, gridX: i32, gridY: i32, gridZ: i32, x: i32, y: i32, z: i32): usize {
  for (let plane = 0; plane < 8 * gridZ; plane++)
    for (let line = 0; line < gridY; line++)
      // Eight rows of up to eight sub-blocks are looked at together. A row is then one u64.
      for (let first = 0; first < gridX; first += 8) {
        const from = mask + 64 * (((plane >> 3) * gridY + line) * gridX + first) + 8 * (plane & 7);
        const across = min(gridX - first, 8);
        let filled: u64 = 0;
        for (let i = 0; i < across; i++) filled |= load<u64>(from + 64 * i);
        for (let row = 8 * line; filled !== 0; row++, filled >>= 8) {
          if ((filled & 255) === 0) continue;
          let voxels: u64 = 0;
          for (let i = 0; i < across; i++) voxels |= u64(load<u8>(from + 64 * i + (row & 7))) << (8 * i);
          addRow(voxels, latest + 4 * (8 * gridY * plane + row), x + 8 * first, y + row, z + plane);
        }
      }
  return nextRun;
}

function addRow(voxels: u64, latestOfRow: usize, x: i32, y: i32, z: i32): void {
  let run = load<usize>(latestOfRow);
  while (voxels !== 0) {
    // Adding a run's lowest bit carries to the bit after its last.
    const carried = voxels + (voxels & -voxels);
    const start = x + i32(ctz(voxels));
    const length = i32(ctz(carried) - ctz(voxels));
    voxels &= carried;
    const continues =
      run !== 0 && start > load<i32>(run) && load<i32>(run) + load<i32>(run, 12) === start && load<i32>(run, 4) === y;
    if (continues && load<i32>(run, 8) === z) store<i32>(run, load<i32>(run, 12) + length, 12);
    else {
      v128.store((run = nextRun), i32x4(start, y, z, length));
      nextRun += 16;
    }
  }
  store<usize>(latestOfRow, run);
}
