// The secret with which a server signs its tokens.
import { readFileSync } from "node:fs";
import { codeOf, StartupError } from "../../errors.js";
import { decodeText } from "../../formats/json.js";

/** DVID's name for it. */
export const SECRET_VARIABLE = "DVID_JWT_SECRET_KEY";
const LEAST_LENGTH = 32;
const ADVICE = 'make one with "openssl rand -hex 32"';

/** That of the file, if one is named. Space around it does not count. */
export function readSecret(file: string | undefined, environment: NodeJS.ProcessEnv): string {
  const secret = (file === undefined ? environment[SECRET_VARIABLE] : contentOf(file))?.trim();
  if (secret === undefined)
    throw new StartupError(`tokens need a secret, in ${SECRET_VARIABLE} or in the secretFile of [auth]; ${ADVICE}`);
  if (secret.length < LEAST_LENGTH)
    throw new StartupError(
      `the secret in ${file === undefined ? SECRET_VARIABLE : "the file"} has fewer than ${LEAST_LENGTH} characters; ${ADVICE}`,
    );
  return secret;
}

function contentOf(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    // Someone may have given the secret in place of its file, so neither the name nor the cause is shown.
    throw new StartupError(`cannot read the file of the secret (${codeOf(error)}); give its path`);
  }
}
