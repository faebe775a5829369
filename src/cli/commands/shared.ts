// What commands of several groups have in common.
import type { VersionClient } from "../../client/version.js";
import { InvalidInputError } from "../../errors.js";
import type { Invocation, Result } from "../command.js";

export const UUID =
  "A version: a UUID or its beginning, a tag, or UUID:branch for the tip of a branch. @MUTATION or @TIME after it reads the past.";
export const PASSCODE = { "[PASSCODE]": "The repo's passcode, if it has one." };

/** The version that the first subject names. */
export async function versionOf({ connect, subjects: [name] }: Invocation): Promise<VersionClient> {
  return (await connect()).client.version(name);
}

export async function confirmDeletion({ flags, terminal }: Invocation, what: string): Promise<void> {
  if (!flags.yes && !(await terminal.confirm(`Delete ${what}? This cannot be undone.`)))
    throw new InvalidInputError("nothing was deleted");
}

/** Help that the server wrote. */
export function routesResult(help: string): Result {
  return { text: help, json: { help } };
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** In UTC. */
export function toTheMinute(time: string): string {
  return new Date(time).toISOString().slice(0, 16).replace("T", " ");
}

const EXIT_STATUSES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** An exit lets the job remove its unfinished files, which death by a signal would not. */
export async function exitingOnSignals<T>(job: () => Promise<T>): Promise<T> {
  const exit = (signal: keyof typeof EXIT_STATUSES): never => process.exit(EXIT_STATUSES[signal]);
  const signals = Object.keys(EXIT_STATUSES);
  for (const signal of signals) process.on(signal, exit);
  try {
    return await job();
  } finally {
    for (const signal of signals) process.off(signal, exit);
  }
}
