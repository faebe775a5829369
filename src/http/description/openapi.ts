// The OpenAPI document, made from the routes' own definitions.
import { PRODUCT_VERSION } from "../../product.js";
import { ROLES } from "../auth/grant.js";
import { changesData, INSTANCE_PREFIX, roleFor, type Api, type Endpoint } from "../route.js";

const STRING = { type: "string" };
const ANY_CONTENT = { "*/*": { schema: {} } };

const AUTHOR = {
  u: "The user, who is logged with the change. A token's user comes first.",
  app: "The application, likewise.",
};
const PATH_PARTS: Readonly<Record<string, string>> = {
  uuid: "A UUID or the beginning of one, a tag, or UUID:branch. @MUTATION or @TIME after it reads the past.",
  name: "The name of a data instance.",
};

/** The paths that a route's optional parts give, with `{name}` for each parameter. */
export function templatesOf(path: string): string[] {
  const optional = /\{([^{}]*)\}/;
  if (!optional.test(path)) return [path.replaceAll(/[:*](\w+)/g, "{$1}")];
  return ["", "$1"].flatMap((part) => templatesOf(path.replace(optional, part)));
}

const refusal = (description: string): object => ({ description, content: { "text/plain": { schema: STRING } } });

const namesIn = (template: string): string[] => Array.from(template.matchAll(/\{(\w+)\}/g), ([, name]) => name);

interface Served {
  readonly api: Api;
  readonly endpoint: Endpoint;
}

/** OpenAPI has one operation for a path and method, so that one describes every data type that serves it. */
function operationOf(template: string, served: readonly Served[]): object {
  const byText = (textOf: (endpoint: Endpoint) => string | undefined): string => {
    const texts = [...new Set(served.flatMap(({ endpoint }) => textOf(endpoint) ?? []))];
    const typesWith = (text: string): string =>
      served
        .filter(({ endpoint }) => textOf(endpoint) === text)
        .map(({ api }) => api.name)
        .join(", ");
    const shared = served.every(({ endpoint }) => textOf(endpoint) === texts[0]);
    return shared ? (texts.at(0) ?? "") : texts.map((text) => `${typesWith(text)}: ${text}`).join("\n\n");
  };
  const options = new Set(served.flatMap(({ endpoint }) => Object.keys(endpoint.query ?? {})));
  const author = served.some(({ endpoint }) => changesData(endpoint))
    ? Object.entries(AUTHOR).filter(([name]) => !options.has(name))
    : [];
  const body = byText((endpoint) => endpoint.body);
  const isOpen = served.every(({ endpoint }) => endpoint.audience === "anyone");
  const role = ROLES.findLast((each) => served.some(({ endpoint }) => roleFor(endpoint) === each));
  return {
    tags: [...new Set(served.map(({ api }) => api.name))],
    description: byText(({ summary }) => summary),
    parameters: [
      ...namesIn(template).map((name) => ({
        name,
        in: "path",
        required: true,
        description: PATH_PARTS[name],
        schema: STRING,
      })),
      ...[...options].map((name) => ({
        name,
        in: "query",
        description: byText(({ query }) => query?.[name]),
        schema: STRING,
      })),
      ...author.map(([name, description]) => ({ name, in: "query", description, schema: STRING })),
    ],
    requestBody: body ? { description: body, content: ANY_CONTENT } : undefined,
    // With no [auth] a route needs nothing, or the admin token if one is set.
    security: isOpen ? [] : [{ bearer: [] }, ...(role === "admin" ? [{ adminToken: [] }] : []), {}],
    "x-role": isOpen ? undefined : role,
    responses: {
      "2XX": { description: "Success, with the content that the operation describes, or with none." },
      304: { description: "The copy that If-None-Match names still holds." },
      401: { $ref: "#/components/responses/Unauthenticated" },
      403: { $ref: "#/components/responses/Forbidden" },
      default: { $ref: "#/components/responses/Refusal" },
    },
  };
}

export function openApiDocument(apis: readonly Api[]): object {
  // Paths that differ only in what their parameters are called are one path, and go by the first of those names.
  const byShape = new Map<string, { template: string; methods: Map<string, Served[]> }>();
  for (const api of apis)
    for (const endpoint of api.endpoints)
      for (const template of templatesOf(api.prefix + endpoint.path)) {
        const shape = template.replaceAll(/\{\w+\}/g, "{}");
        const path = byShape.get(shape) ?? { template, methods: new Map<string, Served[]>() };
        const method = endpoint.method.toLowerCase();
        byShape.set(shape, path);
        path.methods.set(method, [...(path.methods.get(method) ?? []), { api, endpoint }]);
      }
  const paths = Array.from(byShape.values(), ({ template, methods }) => {
    const operations = Array.from(methods, ([method, served]) => [method, operationOf(template, served)] as const);
    return [template, Object.fromEntries(operations)] as const;
  });
  return {
    openapi: "3.1.0",
    info: {
      title: "labelvault",
      version: PRODUCT_VERSION,
      description: "DVID's HTTP API. Some GET requests have a body.",
    },
    tags: apis.map(({ name, summary, prefix }) => ({
      name,
      description: prefix === INSTANCE_PREFIX ? `A data type. ${summary}` : summary,
    })),
    paths: Object.fromEntries(paths),
    components: {
      responses: {
        Refusal: refusal("The reason, as text."),
        Unauthenticated: refusal("The token is missing, forged, expired or revoked."),
        Forbidden: refusal("The token's role or repo, the page's origin or the Host does not allow this."),
      },
      securitySchemes: {
        bearer: {
          type: "http",
          scheme: "bearer",
          bearerFormat: "JWT",
          description: "Needed by a server that has [auth]. An operation's x-role is the least role that may call it.",
        },
        adminToken: {
          type: "apiKey",
          in: "query",
          name: "admintoken",
          description: "For a server that has no [auth].",
        },
      },
    },
  };
}
