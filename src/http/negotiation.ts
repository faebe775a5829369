// The headers by which a client says what it has, and what it can take.

export function acceptsEncoding(acceptEncoding: string, encoding: string): boolean {
  return acceptEncoding.split(",").some((each) => each.trim().replace(/\s*;\s*q=(?!0(\.0*)?$).*/, "") === encoding);
}

/** The first byte and the end, which is not past the first if nothing can be sent. Undefined for the whole file. */
export function rangeIn(header = "", size: number): [number, number] | undefined {
  const [, from = "", to = ""] = /^bytes=(\d*)-(\d*)$/i.exec(header.trim()) ?? [];
  if (from === "") return to === "" ? undefined : [Math.max(0, size - Number(to)), size];
  if (to === "") return [Number(from), size];
  return Number(to) < Number(from) ? undefined : [Number(from), Math.min(size, Number(to) + 1)];
}

/** What a page of another origin has to be shown to read files by range. */
export const EXPOSED_HEADERS = "Accept-Ranges, Content-Encoding, Content-Length, Content-Range, ETag";
