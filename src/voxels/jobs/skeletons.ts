// The jobs that read SWC files, which can have millions of lines.
import { createHash } from "node:crypto";
import { refusingAt } from "../../errors.js";
import { gzip } from "../../formats/gzip.js";
import {
  encodeSkeleton,
  measure,
  skeletonProperties,
  type Measures,
  type NamedSkeleton,
} from "../../formats/skeletons/skeleton.js";
import { decodeSwc, type Swc } from "../../formats/skeletons/swc.js";

export interface SwcSummary extends Measures, Pick<Swc, "madeAt"> {
  readonly bytes: number;
  readonly md5: string;
}

/** `place` names a file in its refusal. */
export function summarizeSwc({ files }: { files: readonly { bytes: Uint8Array; place: string }[] }): SwcSummary[] {
  return files.map(({ bytes, place }) => {
    const swc = refusingAt(place, () => decodeSwc(bytes));
    const md5 = createHash("md5").update(bytes).digest("hex");
    return { ...measure(swc), bytes: bytes.length, md5, madeAt: swc.madeAt };
  });
}

export function transcodeSwc({ bytes, gzipped }: { bytes: Uint8Array; gzipped: boolean }): Uint8Array {
  const encoded = encodeSkeleton(decodeSwc(bytes));
  return gzipped ? gzip(encoded) : encoded;
}

/** Gives the `info` file, gzipped. Batches of JSON cross to a worker much faster than objects do. */
export function makeSkeletonProperties({ batches }: { batches: readonly string[] }): Uint8Array {
  const skeletons = batches
    .flatMap((batch) => JSON.parse(batch) as [string, string, number, number][])
    .map(([id, name, nodes, cable]): NamedSkeleton => ({ id: BigInt(id), name, nodes, cable }));
  return gzip(Buffer.from(JSON.stringify(skeletonProperties(skeletons))));
}
