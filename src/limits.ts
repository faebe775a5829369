import { InvalidInputError } from "./errors.js";

const MiB = 2 ** 20;

/** The limits that no setting changes. docs/limits.md explains each. */
export const LIMITS = {
  settingsBytes: 16 * MiB,
  /** The default of listMiB, which the command keeps to. */
  listBytes: 256 * MiB,
  /** The default of bodyMiB on a large machine, likewise. */
  bodyBytes: 1024 * MiB,
  keyBytes: 2000,
  keysInWrite: 1_000_000,
  voxelsInOnePiece: 2 ** 27,
  pixelsInSlice: 2 ** 26,
  voxelsInBlock: 2 ** 27,
  blockSide: 1024,
  lowerScales: 30,
  blocksInRequest: 2 ** 20,
  blocksInCommit: 1024,
  countsInCommit: 2 ** 22,
  labelsInEdit: 1_000_000,
  editsInUndo: 100_000,
  labelsSearched: 1_000_000,
  blocksInMesh: 2 ** 15,
  trianglesInMesh: 2 ** 23,
  voxelsInImageBlock: 2 ** 24,
  voxelsUnderChunk: 2 ** 30,
  blocksUnderChunk: 2 ** 18,
  spansInRegion: 10_000_000,
  layersInRegion: 100_000,
  subvolumes: 500_000,
  batchSide: 4096,
  elementsInWrite: 1_000_000,
  elementBytes: MiB,
  neuronBytes: MiB,
  schemaBytes: MiB,
  conditionsInQuery: 10_000,
  patternLength: 10_000,
  matchingMs: 2000,
  queryMs: 60_000,
  annotatedSegments: 250_000,
  largestSegments: 250_000,
  pointsCounted: 250_000,
  propertyFields: 200,
  propertyBytes: 64 * MiB,
  choicesLength: 2000,
  derivedColumns: 20,
  formulaSteps: 50_000_000,
} as const;

export function refuseAbove(limit: number, amount: number, what: string): void {
  if (amount <= limit) return;
  const format = (value: number): string => value.toLocaleString("en-US");
  throw new InvalidInputError(`too many ${what}: ${format(amount)}, and the limit is ${format(limit)}`);
}
