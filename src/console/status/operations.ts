// The OpenAPI document, as a list of operations.
import { client } from "../core/server.js";

export interface Parameter {
  readonly name: string;
  readonly in: "path" | "query";
  readonly description?: string;
}

export interface Tag {
  readonly name: string;
  readonly description: string;
}

interface Described {
  readonly tags: readonly string[];
  readonly description: string;
  readonly parameters: readonly Parameter[];
  readonly requestBody?: { readonly description: string };
  /** The least that a token needs. */
  readonly "x-role"?: string;
}

interface OpenApiDocument {
  readonly tags: readonly Tag[];
  readonly paths: Readonly<Record<string, Readonly<Record<string, Described>>>>;
}

export interface Operation extends Described {
  /** Its method and path, by which the address names it. */
  readonly id: string;
  readonly method: string;
  readonly path: string;
}

export interface ApiContents {
  readonly tags: readonly Tag[];
  readonly operations: readonly Operation[];
}

export async function loadContents(signal: AbortSignal): Promise<ApiContents> {
  const { tags, paths } = await client.connection.json<OpenApiDocument>("GET", ["openapi.json"], { signal });
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([name, described]) => {
      const method = name.toUpperCase();
      return { ...described, id: `${method} ${path}`, method, path };
    }),
  );
  return { tags, operations };
}

/** Those that have every word. The ones that have them in their method and path come first. */
export function searchOperations(operations: readonly Operation[], search: string): Operation[] {
  const words = search.toLowerCase().split(/\s+/);
  const hasAll = (...texts: (string | undefined)[]): boolean =>
    words.every((word) => texts.some((text) => text?.toLowerCase().includes(word)));
  return operations
    .filter(({ id, description, tags, parameters, requestBody }) =>
      hasAll(id, description, requestBody?.description, ...tags, ...parameters.map(({ name }) => name)),
    )
    .sort((a, b) => Number(hasAll(b.id)) - Number(hasAll(a.id)));
}
