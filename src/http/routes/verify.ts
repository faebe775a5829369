// The check that an instance of any type has, and how a check is sent.
import { once } from "node:events";
import { PassThrough } from "node:stream";
import { Inspection, type Tell } from "../../datatypes/verify/inspection.js";
import { checkValues } from "../../datatypes/verify/values.js";
import { KnownError, messageOf, UnavailableError } from "../../errors.js";
import { stringifyJson } from "../../formats/json.js";
import type { VerificationEvent } from "../../formats/verification.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { Call } from "../call.js";
import type { Reply } from "../reply.js";
import type { Route } from "../route.js";

export const EVENTS =
  'It answers with server-sent events as it goes: {"Progress"}, {"Difference"}, and last {"Result"} or {"Error"}.';

/** Each holds some tens of megabytes, and keeps all the workers busy. */
const CHECKS_AT_ONCE = 4;
const checksUnderWay = new WeakSet<Promise<void>>();

/** The work goes no faster than its client reads, and its signal says that the client has left or the server is stopping. */
export function verification({ services }: Call, work: (tell: Tell, signal: AbortSignal) => Promise<object>): Reply {
  const { requests } = services.activity;
  if ([...requests].filter((request) => checksUnderWay.has(request)).length >= CHECKS_AT_ONCE)
    throw new UnavailableError(`the server is already running ${CHECKS_AT_ONCE} checks, which is its limit; try again`);
  const format = (event: VerificationEvent<object>): string => `data: ${stringifyJson(event)}\n\n`;
  const live = (signal: AbortSignal): AsyncIterable<string> => {
    const stream = new PassThrough({ encoding: "utf8" });
    const tell: Tell = async (event) => {
      signal.throwIfAborted();
      if (!stream.write(format(event))) await once(stream, "drain", { signal });
    };
    // It begins with a comment, so that the client sees at once that it is open.
    stream.write(":\n\n");
    const ending = work(tell, signal).then(
      (Result) => ({ Result }),
      (err: unknown) => {
        if (!(err instanceof KnownError) && !signal.aborted) services.log.error({ err }, "a check failed");
        return { Error: messageOf(err) };
      },
    );
    // A stop, and the sweep of what has been deleted, wait for the work to end.
    const underWay = ending.then((event) => {
      requests.delete(underWay);
      if (!stream.destroyed) stream.end(format(event));
    });
    requests.add(underWay);
    checksUnderWay.add(underWay);
    return stream;
  };
  return { type: "text/event-stream", headers: { "Cache-Control": "no-store" }, live };
}

/** `check` only reads. */
export function inspecting(call: Call, check: (inspection: Inspection) => Promise<void>): Reply {
  return verification(call, async (tell, signal) => {
    const inspection = new Inspection(call.at(), tell, signal);
    await check(inspection);
    return inspection.verdict();
  });
}

export const verifyRoute: Route<InstanceVersion> = {
  method: "GET",
  path: "/verify",
  summary: `Reads every stored value, and names those that are damaged. ${EVENTS}`,
  handle: (at, call) => inspecting(call, (inspection) => checkValues(at, inspection)),
};
