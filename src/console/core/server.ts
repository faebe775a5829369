// The server that this page came from.
import { Client } from "../../client/client.js";
import { fetchTransport } from "../../client/fetch-transport.js";
import { RefusedError } from "../../client/transport.js";
import { VersionClient } from "../../client/version.js";
import { adminToken, userName } from "./preferences.js";

/** It ends in a slash, and may have a path behind a proxy. */
export const SERVER = new URL(".", location.href);

export const client = new Client(fetchTransport(SERVER), {
  app: "console",
  get user() {
    return userName.value || undefined;
  },
  get adminToken() {
    return adminToken.value || undefined;
  },
});

/** Takes a whole UUID, with or without `@MUTATION`. */
export function versionAt(uuid: string): VersionClient {
  return new VersionClient(client.connection, uuid);
}

export function urlOf(...parts: readonly (string | bigint)[]): string {
  return new URL(parts.map((part) => encodeURIComponent(String(part)).replaceAll("%40", "@")).join("/"), SERVER).href;
}

/** A file of an instance's precomputed source. */
export async function readLayerFile(uuid: string, name: string, file: string, signal?: AbortSignal): Promise<Response> {
  const answer = await fetch(urlOf("precomputed", uuid, name, ...file.split("/")), { signal });
  if (answer.ok) return answer;
  throw new RefusedError(answer.status, (await answer.text()).trim());
}
