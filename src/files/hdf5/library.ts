// The HDF5 library, compiled to WebAssembly. It reads from the disk only what it is asked for.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { File, ready } from "h5wasm/node";
import { InvalidInputError, KnownError, messageOf } from "../../errors.js";

export const library: Awaited<typeof ready> = await ready;
// Without this, a read that fails gives whatever was in memory.
library.activate_throwing_error_handler();
library.insert_plugin_search_path(
  join(dirname(createRequire(import.meta.url).resolve("h5wasm-plugins")), "plugins"),
  0,
);

/** Lends `use` the open file. The library's failures become refusals. */
export function withHdf5<T>(path: string, use: (file: File) => T): T {
  try {
    const file = new File(path, "r");
    try {
      return use(file);
    } finally {
      file.close();
    }
  } catch (cause) {
    throw cause instanceof KnownError ? cause : new InvalidInputError(reasonOf(cause), { cause });
  }
}

/** The library lists its calls from the outermost in. */
export function reasonOf(failure: unknown): string {
  // The LZF plugin stops on this missing symbol as it reports a failure.
  if (messageOf(failure).includes("__errno_location")) return "its LZF data is damaged";
  const reasons = Array.from(messageOf(failure).matchAll(/^\s*#\d+: .*? in \w+\(\): (.*)$/gm), ([, reason]) => reason);
  const reason = reasons.at(-1) ?? messageOf(failure).split("\n")[0];
  return reason.startsWith("truncated file")
    ? `it is cut short (${reason})`
    : `it is damaged, or still being written (${reason})`;
}
