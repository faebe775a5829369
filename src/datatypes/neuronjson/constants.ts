const MiB = 2 ** 20;

export const NeuronKeyClass = { Neuron: 104 } as const;

/** docs/types/neuronjson.md explains each. */
export const NEURON_LIMITS = {
  neuronBytes: MiB,
  schemaBytes: MiB,
  conditionsInQuery: 10_000,
  patternLength: 10_000,
  matchingMs: 2000,
  queryMs: 60_000,
  cachedTableBytes: 512 * MiB,
} as const;

export const ACTIONS = { post: "postneuronjson", ingest: "ingestneuronjson", delete: "deleteneuronjson" } as const;
