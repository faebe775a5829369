/** The fields of each edit's record that name the bodies which it took from, and those which it changed and left. */
export const BODY_FIELDS = {
  merge: { before: ["Target", "Labels"], after: ["Target"] },
  cleave: { before: ["OrigLabel"], after: ["OrigLabel", "CleavedLabel"] },
  renumber: { before: ["OrigLabel"], after: ["NewLabel"] },
  split: { before: ["Target"], after: ["Target", "NewLabel"] },
  splitcoarse: { before: ["Target"], after: ["Target", "NewLabel"] },
  "split-supervoxel": { before: ["Body"], after: ["Body"] },
} as const;
