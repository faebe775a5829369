// The plain-text help, made from the routes' own definitions.
import type { Api, Endpoint } from "../route.js";

const COMMON = `Any route takes ?u=USER and ?app=APP, which are logged with what it changes.
A server that has [auth] needs "Authorization: Bearer TOKEN", and logs the token's user.
<uuid> is a UUID or the beginning of one, a tag, or UUID:branch. @MUTATION or @TIME after it reads the past.
A labelmap's edits take an Idempotency-Key header, with which a retry gets the first answer.`;

/** As in `/raw/<shape>/<size>/<offset>[/<format>]`. */
export function displayPath(path: string): string {
  return path
    .replaceAll(/[:*](\w+)/g, "<$1>")
    .replaceAll("{", "[")
    .replaceAll("}", "]");
}

function describe(prefix: string, { method, path, summary, query = {}, body, admin }: Endpoint): string {
  const details = [
    summary,
    ...(admin ? ["For administrators."] : []),
    ...(body ? [`Body: ${body}`] : []),
    ...Object.entries(query).map(([name, meaning]) => `?${name}: ${meaning}`),
  ];
  return [`${method} ${displayPath(prefix + path)}`, ...details].join("\n    ");
}

export function helpText(apis: readonly Api[]): string {
  const sections = apis.flatMap(({ name, summary, prefix, endpoints }) => [
    `${name}\n${"=".repeat(name.length)}\n${summary}`,
    ...endpoints.map((endpoint) => describe(prefix, endpoint)),
  ]);
  return `${[COMMON, ...sections].join("\n\n")}\n`;
}
