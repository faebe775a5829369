// Many small ranges of one file, fetched in a few large reads.
import { mapAhead } from "../concurrency.js";
import type { ByteRange } from "./folders/folder.js";
import type { StoredFile } from "./stored-file.js";

const READS_AT_ONCE = 8;
/** Ranges that lie this near are fetched in one read, up to this length. */
const JOINED = { gap: 2 ** 16, length: 2 ** 22 };

/** Each range with its bytes, in the order of their offsets. */
export async function* readJoined<Range extends ByteRange>(
  file: Pick<StoredFile, "read">,
  ranges: readonly Range[],
): AsyncGenerator<[Range, Uint8Array]> {
  const stretches: { start: number; end: number; members: Range[] }[] = [];
  for (const range of ranges.toSorted((a, b) => a.offset - b.offset)) {
    const [last, end] = [stretches.at(-1), range.offset + range.length];
    if (last && range.offset - last.end <= JOINED.gap && end - last.start <= JOINED.length) {
      last.members.push(range);
      last.end = Math.max(last.end, end);
    } else stretches.push({ start: range.offset, end, members: [range] });
  }
  const reads = mapAhead(stretches, READS_AT_ONCE, async (stretch) => ({
    ...stretch,
    bytes: await file.read(stretch.start, stretch.end - stretch.start),
  }));
  for await (const { start, members, bytes } of reads)
    for (const range of members)
      yield [range, bytes.subarray(range.offset - start, range.offset - start + range.length)];
}
