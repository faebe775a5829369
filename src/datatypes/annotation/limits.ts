export const ANNOTATION_LIMITS = {
  elementsInWrite: 1_000_000,
  elementBytes: 2 ** 20,
} as const;
