import { gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";

const LABEL_OF_INDEX = memory.data(8 * 512, 16);

/**
 * Writes the block's voxels that lie in a box to `voxels`, which holds that box as u64 and begins as zeros.
 * The box is given by its first voxel, in the block's coordinates, and its size.
 */
export function paint(
  palette: usize,
  voxels: usize,
  boxX: i32,
  boxY: i32,
  boxZ: i32,
  width: i32,
  height: i32,
  depth: i32,
): void {
  for (let cornerZ = max(boxZ, 0) & ~7; cornerZ < min(boxZ + depth, 8 * gridZ); cornerZ += 8)
    for (let cornerY = max(boxY, 0) & ~7; cornerY < min(boxY + height, 8 * gridY); cornerY += 8)
      for (let cornerX = max(boxX, 0) & ~7; cornerX < min(boxX + width, 8 * gridX); cornerX += 8) {
        const s = ((cornerZ >> 3) * gridY + (cornerY >> 3)) * gridX + (cornerX >> 3);
        if (!lookUpLabels(s, palette)) continue;
        // The overlap, in the sub-block's coordinates.
        const firstX = max(boxX - cornerX, 0);
        const firstY = max(boxY - cornerY, 0);
        const firstZ = max(boxZ - cornerZ, 0);
        const endX = min(boxX + width - cornerX, 8);
        const endY = min(boxY + height - cornerY, 8);
        const endZ = min(boxZ + depth - cornerZ, 8);
        const solid = labelCountOf(s) === 1;
        if (!solid) unpack(s, 8 * firstZ, 8 * endZ);
        for (let z = firstZ; z < endZ; z++)
          for (let y = firstY; y < endY; y++) {
            const to = voxels + 8 * (((cornerZ + z - boxZ) * height + cornerY + y - boxY) * width + cornerX - boxX);
            const row = 16 * (8 * z + y);
            if (solid) for (let x = firstX; x < endX; x++) store<u64>(to + 8 * x, load<u64>(LABEL_OF_INDEX));
            else if (endX - firstX === 8) inline.always(paintRow(row, to));
            else for (let x = firstX; x < endX; x++) store<u64>(to + 8 * x, inline.always(labelAt(row + 2 * x)));
          }
      }
}

/** Fills `LABEL_OF_INDEX`, and tells whether the sub-block has anything but background. */
function lookUpLabels(s: i32, palette: usize): bool {
  let any: u64 = 0;
  for (let index = 0, labelCount = labelCountOf(s); index < labelCount; index++) {
    const label = load<u64>(palette + 8 * load<i32>(slotsOf(s) + 4 * index));
    store<u64>(8 * index, label, LABEL_OF_INDEX);
    any |= label;
  }
  return any !== 0;
}

function labelAt(offset: i32): u64 {
  return load<u64>(8 * i32(load<u16>(offset, INDICES)), LABEL_OF_INDEX);
}

function paintRow(row: i32, to: usize): void {
  for (let x = 0; x < 8; x += 4) {
    store<u64>(to + 8 * x, inline.always(labelAt(row + 2 * x)));
    store<u64>(to + 8 * x, inline.always(labelAt(row + 2 * x + 2)), 8);
    store<u64>(to + 8 * x, inline.always(labelAt(row + 2 * x + 4)), 16);
    store<u64>(to + 8 * x, inline.always(labelAt(row + 2 * x + 6)), 24);
  }
}
