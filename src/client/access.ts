import type { Client } from "./client.js";
import type { Connection } from "./connection.js";

export type Role = "read" | "write" | "admin";

/** What a token grants. */
export interface TokenInfo {
  readonly ID: string;
  readonly User: string;
  readonly Role: Role;
  /** Their roots. Null for the whole server. */
  readonly Repos: readonly string[] | null;
  readonly Issued: string | null;
  /** Null for never. */
  readonly Expires: string | null;
}

export interface AccessInfo {
  /** Whether the server asks for tokens. */
  readonly Required: boolean;
  /** Whether it has versions that need none. */
  readonly Public: boolean;
  /** Of the client's token, if it has one and the server asks for one. */
  readonly Bearer?: TokenInfo;
}

export interface NewToken {
  readonly user: string;
  readonly role: Role;
  /** Any version of the only repo that it is for. */
  readonly repo?: string;
  /** Such as `12h`, `90d`, `2030-06-30` or `never`. */
  readonly expires?: string;
}

export interface Link {
  /** To follow the server's address. */
  readonly Path: string;
  readonly Expires: string;
}

/** The tokens and links of a labelvault that has [auth]. */
class AccessClient {
  constructor(private readonly connection: Connection) {}

  self(): Promise<AccessInfo> {
    return this.connection.json("GET", ["auth", "self"]);
  }

  createToken(token: NewToken): Promise<TokenInfo & { readonly Token: string }> {
    return this.connection.json("POST", ["auth", "tokens"], { body: token });
  }

  tokens(): Promise<(TokenInfo & { readonly IssuedBy: string; readonly Revoked: boolean })[]> {
    return this.connection.json("GET", ["auth", "tokens"]);
  }

  /** A user stands for all the tokens that the user has been given so far. */
  revoke(what: { id: string } | { token: string } | { user: string }): Promise<{ ID?: string; User?: string }> {
    return this.connection.json("POST", ["auth", "revoke"], { body: what });
  }

  /** A path under which `path`, such as `/precomputed/UUID`, can be read with no header for a while. */
  link(path: string, expires?: string): Promise<Link> {
    return this.connection.json("POST", ["auth", "links"], { body: { path, expires } });
  }
}

export function accessOf({ connection }: Client): AccessClient {
  return new AccessClient(connection);
}
