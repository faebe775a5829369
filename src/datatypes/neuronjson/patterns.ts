// Users' regular expressions and schemas are programs, and none may hang the server.
import { createContext, Script } from "node:vm";
import { InvalidInputError, messageOf, quote } from "../../errors.js";
import { LIMITS, refuseAbove } from "../../limits.js";

export interface Pattern {
  /** Whether it matches anywhere in the text. */
  test(text: string): boolean;
}

/** The syntax is RE2's, as in Go, and matching takes time in proportion to the text. */
export async function loadPatternCompiler(): Promise<(source: string) => Pattern> {
  const { RE2JS } = await import("re2js");
  return (source) => {
    refuseAbove(LIMITS.patternLength, source.length, "characters in a regular expression");
    try {
      return RE2JS.compile(source);
    } catch (cause) {
      throw new InvalidInputError(`${quote(source)} is not an RE2 regular expression: ${messageOf(cause)}`, { cause });
    }
  };
}

let runner: { readonly script: Script; readonly context: { work?: () => unknown } } | undefined;

/**
 * Stops work that does not end soon: a large pattern on a long text, or a schema whose references multiply.
 * `vm` serves only as the one way to interrupt a function. It is no sandbox.
 */
export function withinTimeLimit<T>(what: string, work: () => T): T {
  const { script, context } = (runner ??= { script: new Script("work()"), context: createContext({}) });
  context.work = work;
  try {
    return script.runInContext(context, { timeout: LIMITS.matchingMs }) as T;
  } catch (cause) {
    // The error belongs to the other context, and so is no instance of this one's Error.
    if ((cause as { code?: string }).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw cause;
    throw new InvalidInputError(`${what} took over ${LIMITS.matchingMs} ms; make it simpler`, { cause });
  } finally {
    context.work = undefined;
  }
}
