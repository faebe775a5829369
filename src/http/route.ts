import type { Role } from "./auth/grant.js";
import type { Call } from "./call.js";
import type { Reply } from "./reply.js";

export type Method = "GET" | "HEAD" | "POST" | "DELETE";

/** A route and its documentation. `Target` is what its path names: a version, an instance, a labelmap. */
export interface Route<Target> {
  readonly method: Method;
  /** `:name` is one segment, `*name` is one or more, and braces mark what may be left out. */
  readonly path: string;
  readonly summary: string;
  /** The meaning of each option in the query string. */
  readonly query?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly admin?: boolean;
  /**
   * With [auth], a route that names no version needs a token for the whole server, unless it says here who else may call it:
   * all `users` with a token; those and the `visitors` of public versions; or `anyone`. It must show them only `call.scope`.
   */
  readonly audience?: "users" | "visitors" | "anyone";
  /** For a POST that changes no data, and that a read-only server therefore takes. */
  readonly reads?: boolean;
  /** For a GET that changes data, because clients expect that. */
  readonly writes?: boolean;
  /** No reply is an empty 200. */
  handle(target: Target, call: Call): Reply | void | Promise<Reply | void>;
}

export type Endpoint = Route<Call>;

/** Routes with a common beginning, which are documented together. */
export interface Api {
  readonly name: string;
  readonly summary: string;
  readonly prefix: string;
  readonly endpoints: readonly Endpoint[];
}

/** The files of a precomputed source, for the instances of some data types. */
export interface LayerApi extends Api {
  readonly types: readonly string[];
}

export const INSTANCE_PREFIX = "/api/node/:uuid/:name";
export const LAYER_PREFIX = "/precomputed/:uuid/:name";

/** `open` finds each request's target. */
export function routesOn<Target>(open: (call: Call) => Target, routes: readonly Route<Target>[]): Endpoint[] {
  return routes.map((route) => ({ ...route, handle: (call) => route.handle(open(call), call) }));
}

export function roleFor(endpoint: Endpoint): Role {
  return endpoint.admin ? "admin" : changesData(endpoint) ? "write" : "read";
}

export function changesData({ method, reads, writes = false }: Endpoint): boolean {
  return method === "POST" || method === "DELETE" ? !reads : writes;
}
