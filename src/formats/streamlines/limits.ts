/** docs/types/streamlines.md explains each. */
export const STREAMLINE_LIMITS = {
  streamlines: 100_000_000,
  /** Coordinates and scalars together. */
  valuesInStreamline: 2 ** 22,
  /** Scalars of a point, and properties of a streamline. */
  namedValues: 256,
  millimetres: 1e9,
} as const;
