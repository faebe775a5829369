// A passcode guards a repo against a slip of the hand. It is the admin token that keeps others out.
import { createHmac } from "node:crypto";
import { InvalidInputError } from "../../errors.js";
import type { Registration } from "../repo-state.js";

export function digestOfPasscode(root: string, passcode: string): string {
  return createHmac("sha256", root).update(passcode).digest("hex");
}

export function checkPasscode({ root, passcode }: Registration, given = ""): void {
  if (passcode !== undefined && passcode !== digestOfPasscode(root, given))
    throw new InvalidInputError(
      given ? `that is not the passcode of repo ${root}` : `repo ${root} needs its passcode for this`,
    );
}
