import { distance } from "fastest-levenshtein";

/** The name that `typed` is most likely a slip for, in any letter case. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  const letters = (text: string): string => [...text].sort().join("");
  // Two letters that changed places are one slip.
  const slips = (name: string): number => distance(word, name) - Number(letters(word) === letters(name));
  const [best] = names.toSorted((a, b) => slips(a.toLowerCase()) - slips(b.toLowerCase()));
  if (best !== undefined && slips(best.toLowerCase()) <= Math.max(1, Math.floor(word.length / 3))) return best;
  return word.length > 2 ? names.find((name) => name.toLowerCase().startsWith(word)) : undefined;
}

/** The end of a message: a question if a name is near, or else `otherwise`. */
export function suggestion(typed: string, names: readonly string[], otherwise: string): string {
  const name = nearest(typed, names);
  return name === undefined ? otherwise : `did you mean "${name}"?`;
}
