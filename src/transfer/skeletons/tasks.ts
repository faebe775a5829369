import { readingFile } from "../../files/failures.js";
import { readSwcFile } from "../../files/skeleton-files.js";
import { decodeSwc } from "../../formats/skeletons/swc.js";
import { transcodeSwc } from "../../voxels/jobs/skeletons.js";

/** Gives the length of each file. */
export async function checkSwcFiles({ addresses }: { addresses: readonly string[] }): Promise<number[]> {
  const lengths: number[] = [];
  for (const address of addresses) {
    const bytes = await readSwcFile(address);
    await readingFile(address, () => decodeSwc(bytes));
    lengths.push(bytes.length);
  }
  return lengths;
}

export function transcodeSwcFiles({
  files,
  gzipped,
}: {
  files: readonly Uint8Array[];
  gzipped: boolean;
}): Uint8Array[] {
  return files.map((bytes) => transcodeSwc({ bytes, gzipped }));
}
