/** Every failure that the server expects has one of the kinds below. Any other error is a bug. */
export abstract class KnownError extends Error {
  override readonly name: string = this.constructor.name;
}

/** The request is malformed, or not allowed in the present state. Nothing was changed. */
export class InvalidInputError extends KnownError {}

/** The request has no token, or one that does not hold. */
export class UnauthenticatedError extends KnownError {}

/** The caller is known, and may not do this. */
export class ForbiddenError extends KnownError {}

/** The label or key does not exist. */
export class NotFoundError extends KnownError {}

/** Another edit stands in the way. Nothing was changed. */
export class ConflictError extends KnownError {}

/** The request's body is past a limit. */
export class TooLargeError extends KnownError {}

/** The operator has blocked this user or address. */
export class BlockedError extends KnownError {}

/** The request is sound and may succeed later: a store failed, or the server is busy. */
export class UnavailableError extends KnownError {}

/** Stored bytes are not what was written. */
export class CorruptDataError extends KnownError {}

/** The server cannot start. The message is one line that says what to do. */
export class StartupError extends KnownError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and LevelDB put on their errors. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** A user's text, quoted and cut short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}...` : text);
}

/** Runs `work`, and says where in the input a refusal arose. */
export function refusingAt<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    throw new InvalidInputError(`${place}: ${error.message}`, { cause: error });
  }
}
