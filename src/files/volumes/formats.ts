// Tells the formats of volumes apart. Each one's reader is loaded only when it is needed.
import { InvalidInputError } from "../../errors.js";
import { openFolder } from "../folders/open.js";
import type { Finding, FormatName, Found, Source, SourceSpec, VolumeFormat } from "./source.js";

const READERS: Partial<Record<FormatName, () => Promise<{ format: VolumeFormat<unknown> }>>> = {
  precomputed: () => import("./precomputed.js"),
};

export interface FoundSource extends Found {
  readonly format: FormatName;
}

async function formatAt(address: string): Promise<FormatName> {
  if (await (await openFolder(address)).status("info")) return "precomputed";
  throw new InvalidInputError(`there is no volume at ${JSON.stringify(address)}`);
}

async function readerOf(format: FormatName): Promise<VolumeFormat<unknown>> {
  const load = READERS[format];
  if (!load) throw new InvalidInputError(`${format} cannot be read`);
  return (await load()).format;
}

export async function findSource(address: string, finding: Finding): Promise<FoundSource> {
  const format = await formatAt(address);
  return { format, ...(await (await readerOf(format)).find(address, finding)) };
}

export async function openSource(spec: SourceSpec): Promise<Source> {
  return (await readerOf(spec.format)).open(spec);
}
