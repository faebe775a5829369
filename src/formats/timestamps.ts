// Times are milliseconds since 1970. DVID's clients parse these two spellings.

/** As in `2026-12-21T10:23:05Z`. */
export function rfc3339(time: number): string {
  return `${new Date(time).toISOString().slice(0, 19)}Z`;
}

/** As in `2026-12-21 10:23:05.927 +0000 UTC`. neuclease needs the fraction, the offset and the zone. */
export function goTimestamp(time: number): string {
  return new Date(time).toISOString().replace("T", " ").replace("Z", " +0000 UTC");
}

/** Go writes up to nine digits of a second, any zone, and perhaps a reading of its monotonic clock. */
export function parseGoTimestamp(text: string): number | undefined {
  return parseIsoTime(text.replace(/^(\S+) (\S+) ([-+]\d{4}) .*$/, "$1T$2$3"));
}

/** A date, or a date and a time, in ISO 8601. With no zone it is UTC. A query string turns the `+` of a zone into a space. */
export function parseIsoTime(text: string): number | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)(?:Z|([-+ ])(\d\d):?(\d\d)?)?)?$/i.exec(
    text,
  );
  if (!match) return undefined;
  const [, day, clock = "00:00", sign, hours = "00", minutes = "00"] = match as (string | undefined)[];
  const time = Date.parse(`${day}T${clock.replace(",", ".")}${sign === "-" ? "-" : "+"}${hours}:${minutes}`);
  // Date would take the 30th of February for a day in March.
  return Number.isNaN(time) || new Date(`${day}`).toISOString().slice(0, 10) !== day ? undefined : time;
}
