import { getSystemErrorMap } from "node:util";
import { InvalidInputError, KnownError, messageOf } from "../errors.js";

/** Says what could not be done to which file. The path is never cut short, since its end tells files apart. */
export function fileFailure(verb: string, path: string, cause: unknown): InvalidInputError {
  const errno = cause instanceof Error && "errno" in cause ? Number(cause.errno) : 0;
  const [message] = messageOf(cause).trim().split("\n");
  const reason =
    getSystemErrorMap().get(errno)?.[1] ??
    (cause instanceof KnownError ? message : `it is damaged, or of a kind that cannot be read (${message})`);
  return new InvalidInputError(`cannot ${verb} ${JSON.stringify(path)}: ${reason}`, { cause });
}

/** Runs `work`, and puts the file's name on a refusal that does not have it yet. */
export async function readingFile<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof InvalidInputError) || cause.message.includes(JSON.stringify(path))) throw cause;
    throw fileFailure("read", path, cause);
  }
}

/** As `readingFile`, where a library decodes the file, so that any other error means that it is damaged. */
export async function readingContent<T>(path: string, work: () => Promise<T>): Promise<T> {
  return work().catch((cause: unknown) => {
    throw contentFailure(path, cause);
  });
}

export function contentFailure(path: string, cause: unknown): KnownError {
  const isNamed = cause instanceof KnownError && cause.message.includes(JSON.stringify(path));
  return isNamed ? cause : fileFailure("read", path, cause);
}

/** For the `catch` of something that a job can do without. */
export function unlessRefused(error: unknown): undefined {
  if (error instanceof InvalidInputError) return undefined;
  throw error;
}
