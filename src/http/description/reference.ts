// The pages of docs/api, made from the routes' own definitions. `npm run docs` writes them.
import { groupBy } from "../../collections.js";
import { displayPath } from "./help.js";
import type { Api, Endpoint } from "../route.js";

const NOTICE = "<!-- Made from the route tables in src/http/routes by `npm run docs`. -->";

const escaped = (text: string): string => text.replaceAll(/[\\`*<[|]|\b_|_\b/g, "\\$&");

function describe(prefix: string, { method, path, summary, query = {}, body, admin }: Endpoint): string {
  const details = [
    ...(body ? [`- Body: ${escaped(body)}`] : []),
    ...Object.entries(query).map(([name, meaning]) => `- \`?${name}\`: ${escaped(meaning)}`),
  ];
  const heading = `## \`${method} ${displayPath(path || prefix)}\``;
  return [heading, escaped(summary) + (admin ? " For administrators." : ""), details.join("\n")]
    .filter(Boolean)
    .join("\n\n");
}

/** Markdown by file name. Data types with the same routes share a page. */
export function referencePages(apis: readonly Api[]): Map<string, string> {
  const routesOf = ({ prefix, endpoints }: Api): string =>
    endpoints.map((endpoint) => describe(prefix, endpoint)).join("\n\n");
  const pages = new Map<string, string>();
  const contents = ["| Page | Subject |", "| --- | --- |"];
  for (const [routes, alike] of groupBy(apis, routesOf)) {
    const [{ name, prefix }] = alike;
    const title = alike.map((api) => api.name).join(", ");
    const summary = [...new Set(alike.map((api) => escaped(api.summary)))].join(" ");
    const where = prefix ? [`Paths follow \`${displayPath(prefix)}\`.`] : [];
    pages.set(`${name}.md`, `${[NOTICE, `# ${title}`, summary, ...where, routes].join("\n\n")}\n`);
    contents.push(`| [${title}](${name}.md) | ${escaped(alike[0].summary.split(/(?<=\.) /)[0])} |`);
  }
  const introduction = "A running server gives the same at `/api/help`, `/api/help/TYPE` and `/api/openapi.json`.";
  return pages.set("README.md", `${[NOTICE, "# HTTP API", introduction, contents.join("\n")].join("\n\n")}\n`);
}
