// The log's lines of JSON, as a person at a terminal reads them.
import { levels } from "pino";
import { harmless } from "../text.js";

interface Entry {
  readonly level: number;
  readonly time: string;
  readonly msg?: string;
  readonly err?: { readonly stack?: string };
}

const COLOURS: Readonly<Record<string, number>> = { debug: 90, info: 32, warn: 33, error: 31, fatal: 31 };

/** An error's stack follows, indented, so that nothing in it can pass for an entry of its own. */
export function readableLine(json: string, coloured: boolean): string {
  const { level, time, msg = "", err, ...fields } = JSON.parse(json) as Entry;
  const paint = (colour: number, text: string): string => (coloured && text ? `\x1b[${colour}m${text}\x1b[0m` : text);
  const plain = (text: string): string => harmless(text).replaceAll("\n", "\n    ");
  const name = levels.labels[level];
  const pairs = Object.entries(fields).map(([field, value]) => `${field}=${JSON.stringify(value)}`);
  const parts = [
    paint(COLOURS.debug, new Date(time).toTimeString().slice(0, 8)),
    paint(COLOURS[name], name.toUpperCase().padEnd(5)),
    plain(msg),
    paint(COLOURS.debug, plain(pairs.join(" ").replaceAll(/="([\w.:-]+)"/g, "=$1"))),
  ];
  return `${parts.join(" ").trimEnd()}${err ? plain(`\n${err.stack ?? JSON.stringify(err)}`) : ""}\n`;
}
