import { request, type ClientRequest, type IncomingMessage, type ServerResponse } from "node:http";

/** Passes a request on. What an early answer leaves of its body is read away, or the connection's next request would wait. */
export function relay(incoming: IncomingMessage, response: ServerResponse, target: string): ClientRequest {
  const { method, url: path, headers } = incoming;
  const onward = incoming.pipe(request(target, { method, path, headers }));
  response.on("close", () => {
    if (onward.writableEnded) return;
    incoming.unpipe(onward).resume();
    onward.destroy();
  });
  return onward;
}
