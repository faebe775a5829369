// The server that this page came from.
import { signal as observable } from "@preact/signals";
import { Client } from "../../client/client.js";
import { fetchTransport } from "../../client/fetch-transport.js";
import { authorizationOf, RefusedError, type Transport } from "../../client/transport.js";
import { VersionClient } from "../../client/version.js";
import { adminToken, token, userName } from "./preferences.js";

/** It ends in a slash, and may have a path behind a proxy. */
export const SERVER = new URL(".", location.href);

/** Why the last token was dropped, if the server refused it. */
export const refusal = observable("");

function dropToken(refused: string | undefined): void {
  if (refused && refused === token.value)
    [refusal.value, token.value] = ["Your token has expired or been revoked. Log in again.", ""];
}

const transport: Transport = async (request) => {
  const answer = await fetchTransport(SERVER)(request);
  if (answer.status === 401) dropToken(request.token);
  return answer;
};

export const client = new Client(transport, {
  app: "console",
  get token() {
    return token.value || undefined;
  },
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

export async function fetchFile(url: string, signal?: AbortSignal): Promise<Response> {
  const sent = token.value;
  const answer = await fetch(url, { signal, headers: authorizationOf(sent) });
  if (answer.ok) return answer;
  if (answer.status === 401) dropToken(sent);
  throw new RefusedError(answer.status, (await answer.text()).trim());
}

/** A file of an instance's precomputed source. */
export function readLayerFile(uuid: string, name: string, file: string, signal?: AbortSignal): Promise<Response> {
  return fetchFile(urlOf("precomputed", uuid, name, ...file.split("/")), signal);
}
