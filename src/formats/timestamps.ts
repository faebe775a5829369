// Times are milliseconds since 1970. DVID's clients parse these two spellings.

/** As in `2026-12-21T10:23:05Z`. */
export function rfc3339(time: number): string {
  return `${new Date(time).toISOString().slice(0, 19)}Z`;
}

/** As in `2026-12-21 10:23:05.927 +0000 UTC`. neuclease needs the fraction, the offset and the zone. */
export function goTimestamp(time: number): string {
  return new Date(time).toISOString().replace("T", " ").replace("Z", " +0000 UTC");
}
