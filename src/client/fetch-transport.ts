import { authorizationOf, BadAnswerError, NoServerError, type Transport } from "./transport.js";

/** For browsers, which send no GET with a body and no `upload`. */
export function fetchTransport(address: URL): Transport {
  async function* chunksOf(answer: Response, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
    const reader = answer.body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
    try {
      for (let next; (next = await reader?.read()) && !next.done;) yield next.value;
    } catch (cause) {
      signal?.throwIfAborted();
      throw new BadAnswerError("the server's answer broke off", { cause });
    } finally {
      await reader?.cancel().catch(() => undefined);
    }
  }

  return async ({ method, path, body, token, signal }) => {
    const request = {
      method,
      headers: authorizationOf(token),
      body: body as Uint8Array<ArrayBuffer> | undefined,
      signal,
    };
    const answer = await fetch(address.href.replace(/\/$/, "") + path, request).catch((cause: unknown) => {
      signal?.throwIfAborted();
      throw method === "GET"
        ? new NoServerError(`no server answers at ${address.host}`, { cause })
        : new BadAnswerError(`${address.host} did not answer, so the change may or may not have been made`, { cause });
    });
    return { status: answer.status, chunks: chunksOf(answer, signal) };
  };
}
