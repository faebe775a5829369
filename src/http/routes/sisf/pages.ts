// The CDN's pages for an operator, with its columns.
import { mapAhead } from "../../../concurrency.js";
import { InvalidInputError } from "../../../errors.js";
import { SISF_LIMITS } from "../../../precomputed/sisf/limits.js";
import type { Call } from "../../call.js";
import { text, type Reply } from "../../reply.js";
import type { Endpoint } from "../../route.js";
import { sisfOf } from "./datasets.js";

type Row = readonly (string | number)[];

const ARCHIVES_AT_ONCE = 8;

function escaped(value: Row[number]): string {
  return String(value).replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A short row's last cell takes the rest of its line. */
function page(title: string, columns: readonly string[], rows: readonly Row[], note = ""): Reply {
  const lineOf = (tag: string, row: Row): string => {
    const span = row.length < columns.length ? ` colspan="${columns.length - row.length + 1}"` : "";
    const cells = row.map((cell, at) => `<${tag}${at === row.length - 1 ? span : ""}>${escaped(cell)}</${tag}>`);
    return `<tr>${cells.join("")}</tr>`;
  };
  const lines = [
    `<!doctype html>\n<html lang="en">\n<head><title>SISF ${title}</title>`,
    "<style>body { font-family: sans-serif } table { border-collapse: collapse }",
    "th, td { border: 1px solid gray; padding: 0.2em 0.5em }</style></head>\n<body>\n<table>",
    lineOf("th", columns),
    ...rows.map((row) => lineOf("td", row)),
    `</table>${note && `\n<p>${escaped(note)}</p>`}\n</body>\n</html>\n`,
  ];
  return {
    type: "text/html; charset=utf-8",
    headers: {
      "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
      "Cache-Control": "no-store",
    },
    content: lines.join("\n"),
  };
}

async function inventory(call: Call): Promise<Reply> {
  const { shelf } = sisfOf(call);
  const base = call.header("X-URL-Base") || `${call.isSecure ? "https" : "http"}://${call.header("Host")}/sisf/`;
  const rowOf = async (name: string): Promise<Row | undefined> => {
    try {
      const dataset = await shelf.open(name);
      if (!dataset) return undefined;
      const { channels, size, voxelSize, tileSize, scales } = dataset;
      const url = `precomputed://${base}${encodeURIComponent(name)}`;
      return [name, channels, ...size, ...voxelSize, ...tileSize, scales.join(), url];
    } catch (error) {
      if (error instanceof InvalidInputError) return [name, shelf.withoutRoot(error.message)];
      throw error;
    }
  };
  const [names, rows, most] = [await shelf.names(), [] as Row[], SISF_LIMITS.rowsInTable];
  for await (const row of mapAhead(names.slice(0, most), ARCHIVES_AT_ONCE, rowOf)) if (row) rows.push(row);
  const triples = ["Size (px)", "Res (nm)", "Chunk Size (px)"].flatMap((name) => [..."XYZ"].map((x) => `${x} ${name}`));
  const note = names.length > most ? `Only the first ${most} of ${names.length} folders are listed.` : "";
  return page("inventory", ["Dataset", "Channels", ...triples, "Scales Loaded", "Dataset URL"], rows, note);
}

function timings(call: Call): Reply {
  const rows = [...sisfOf(call).traffic.timings.values()]
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name) || b.count - a.count)
    .map(({ name, size, count, mean, squares }) => {
      return [name, size.join("×"), Math.round(mean), Math.round(Math.sqrt(squares / count)), count];
    });
  return page("performance", ["Counter Name", "Size", "Average (µs)", "Std. Dev. (µs)", "N"], rows);
}

function hits(call: Call): Reply {
  const rows = [...sisfOf(call).traffic.hits.entries()].sort((a, b) => b[1] - a[1]);
  return page("access", ["IP", "N"], rows);
}

export const PAGES: readonly Endpoint[] = [
  {
    method: "GET",
    path: "",
    summary: 'Answers "Server is up!" if the server has a folder of archives.',
    handle: (call) => sisfOf(call) && text("Server is up!"),
  },
  { method: "GET", path: "/inventory", summary: "An HTML table of the archives.", handle: inventory },
  {
    method: "GET",
    path: "/performance",
    summary: "An HTML table of the time that requests have taken, by dataset, kind, scale and size.",
    handle: timings,
  },
  { method: "GET", path: "/access", summary: "An HTML table of the requests from each address.", handle: hits },
];
