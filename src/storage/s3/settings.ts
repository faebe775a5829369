// Where S3 is and who asks, as AWS's own tools find out: from variables, and then from their two files.
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { codeOf, InvalidInputError, messageOf, quote } from "../../errors.js";

export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface S3Settings {
  /** Of a store other than Amazon's. Its buckets are addressed by path. */
  readonly endpoint?: URL;
  readonly region: string;
  /** Without them, requests are anonymous. */
  readonly credentials?: S3Credentials;
}

type Profile = Readonly<Record<string, string | undefined>>;

/** No other source is asked: not a helper program, and not the metadata service of a cloud's machine. */
export async function s3SettingsIn(env: NodeJS.ProcessEnv): Promise<S3Settings> {
  const profile = await profileIn(env);
  const endpoint =
    env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile["s3.endpoint_url"] || profile.endpoint_url;
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)))
    throw new InvalidInputError("the S3 endpoint, as in AWS_ENDPOINT_URL, must be an http:// or https:// URL");
  return {
    endpoint: endpoint ? new URL(endpoint) : undefined,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || "us-east-1",
    credentials:
      credentialsOf(env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN) ??
      credentialsOf(profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token),
  };
}

function credentialsOf(...parts: (string | undefined)[]): S3Credentials | undefined {
  // A secret that comes from a file often ends in a line feed.
  const [accessKeyId, secretAccessKey, sessionToken] = parts.map((part) => part?.trim() || undefined);
  if (/[^ -~]/.test(`${accessKeyId}${sessionToken}`))
    throw new InvalidInputError("the S3 access key id or session token has a character that no key has");
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken };
  if (!accessKeyId && !secretAccessKey) return undefined;
  throw new InvalidInputError("S3 needs both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and only one is set");
}

async function profileIn(env: NodeJS.ProcessEnv): Promise<Profile> {
  const [name, folder] = [env.AWS_PROFILE || "default", join(env.HOME || homedir(), ".aws")];
  const keys = env.AWS_SHARED_CREDENTIALS_FILE || join(folder, "credentials");
  const sections = [await sectionOf(env.AWS_CONFIG_FILE || join(folder, "config"), name), await sectionOf(keys, name)];
  if (name !== "default" && !sections.some(Boolean))
    throw new InvalidInputError(`AWS_PROFILE is ${quote(name)}, and ${JSON.stringify(keys)} has no such profile`);
  return { ...sections[0], ...sections[1] };
}

/** A setting that is indented under `s3 =` gets `s3.` before its name. */
async function sectionOf(path: string, profile: string): Promise<Profile | undefined> {
  const text = await readFile(path, "utf8").catch((cause: unknown) => {
    if (["ENOENT", "ENOTDIR"].includes(codeOf(cause) ?? "")) return "";
    throw new InvalidInputError(`cannot read ${JSON.stringify(path)} (${codeOf(cause) ?? messageOf(cause)})`, {
      cause,
    });
  });
  let section: Record<string, string> | undefined;
  let [inside, group] = [false, ""];
  for (const line of text.split(/\r?\n/)) {
    const heading = /^\s*\[\s*(?:profile\s+)?(.*?)\s*\]/.exec(line);
    if (heading) [inside, group] = [heading[1] === profile, ""];
    if (!inside) continue;
    section ??= {};
    const [, indent, name, value] = /^(\s*)(\w+)\s*=\s*(\S*)/.exec(line) ?? [];
    if (!name) continue;
    section[(indent ? group : "") + name.toLowerCase()] = value;
    if (!indent) group = value ? "" : `${name}.`;
  }
  return section;
}
