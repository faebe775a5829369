import { InvalidInputError, quote } from "../../errors.js";
import type { Options } from "../options.js";

export interface TarSettings {
  /** What follows the supervoxel and a dot in the name of each file. */
  readonly extension: string;
}

/** The extension of the empty file that stands in a body's tar file for a supervoxel that has none. */
export const MISSING = "missing";

/** What the options leave out stays as in `current`. */
export function parseSettings(options: Options, current: TarSettings = { extension: "dat" }): TarSettings {
  const extension = options.text("Extension") ?? current.extension;
  if (/^[\w.+-]{1,64}$/.test(extension) && extension !== MISSING) return { extension };
  throw new InvalidInputError(
    `Extension must be up to 64 letters, digits and . _ + -, and not "${MISSING}"; it is ${quote(extension)}`,
  );
}
