import { InvalidInputError } from "../../errors.js";
import { MAX_LABEL } from "../labels/label.js";

export const SWC_ENDING = /\.e?swc(\.txt)?(\.gz)?$/i;

/** A skeleton is named by its file, without folder and ending. A name that is a number is its id too. */
export function identityOf(path: string): { readonly name: string; readonly id?: bigint } {
  const name = path.slice(path.lastIndexOf("/") + 1).replace(SWC_ENDING, "");
  return { name, id: /^\d+$/.test(name) && BigInt(name) <= MAX_LABEL ? BigInt(name) : undefined };
}

/** Refuses two files that would be one skeleton. */
export function refuseRivals(paths: readonly string[]): void {
  const earlier = new Map<bigint | string, string>();
  for (const path of paths) {
    const { name, id = name } = identityOf(path);
    if (earlier.has(id))
      throw new InvalidInputError(
        `${JSON.stringify(earlier.get(id))} and ${JSON.stringify(path)} name the same skeleton; rename one`,
      );
    earlier.set(id, path);
  }
}
