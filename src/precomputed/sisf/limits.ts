/** What one request under /sisf/ may ask for. docs/sisf.md explains each. */
export const SISF_LIMITS = {
  bytesInRead: 2 ** 27,
  tilesInRead: 2 ** 14,
  chunksInRead: 2 ** 18,
  voxelsInTrace: 2 ** 23,
  samplesInTrace: 2 ** 25,
  voxelsVisited: 2 ** 21,
  bytesInUpload: 2 ** 26,
  rowsInTable: 10_000,
} as const;
