// A source and what is done to it, as plain data that any thread can open.
import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import { openSource } from "../../files/volumes/formats.js";
import type { Source, SourceSpec } from "../../files/volumes/source.js";
import { openServerSource, type ServerVolume } from "./server-source.js";
import { openSpool, type Spool } from "./spool-file.js";
import { applyStep, type Step } from "./steps.js";

export type Origin = { readonly files: SourceSpec } | { readonly server: ServerVolume } | { readonly spool: Spool };

export interface Reading {
  /** Lets a thread know an origin that it has opened before. */
  readonly id: string;
  readonly origin: Origin;
  readonly steps: readonly Step[];
}

export function readingOf(origin: Origin): Reading {
  return { id: randomUUID(), origin, steps: [] };
}

export function withSteps(reading: Reading, ...steps: Step[]): Reading {
  return { ...reading, steps: [...reading.steps, ...steps] };
}

const origins = new LRUCache<string, Source>({ max: 2 });

export async function openReading({ id, origin, steps }: Reading): Promise<Source> {
  const source =
    origins.get(id) ??
    ("files" in origin
      ? await openSource(origin.files)
      : "server" in origin
        ? openServerSource(origin.server)
        : openSpool(origin.spool));
  origins.set(id, source);
  return steps.reduce(applyStep, source);
}
