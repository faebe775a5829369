// The version and the instance of an import. Parts that start at once may all try to make them, and all find the same.
import type { VolumeInfo } from "../../client/answers.js";
import type { Client } from "../../client/client.js";
import type { LabelmapClient } from "../../client/labelmap.js";
import type { Settings } from "../../client/repo.js";
import { RefusedError } from "../../client/transport.js";
import type { VersionClient } from "../../client/version.js";
import { InvalidInputError, quote } from "../../errors.js";
import { retrying } from "../../retry.js";
import { checkName } from "../../versions/version-names.js";
import { mayPass } from "../engine/server-source.js";

/** A mistyped address should fail within seconds. */
const SHORT_PAUSES_MS = [100, 300, 1000];

interface Server {
  readonly client: Client;
  readonly isDvid: boolean;
  /** The one that the user named. */
  readonly version?: VersionClient;
}

/** For a request that is safe to repeat. */
export function patiently<T>(request: () => Promise<T>): Promise<T> {
  return retrying(request, mayPass);
}

export class Target {
  readonly uuid: string;
  readonly isDvid: boolean;
  private readonly client: Client;
  private version: VersionClient | undefined;

  /** `root` is the UUID of the repo to use if the user has named none. */
  constructor(
    server: Server,
    readonly name: string,
    root: string,
  ) {
    ({ client: this.client, isDvid: this.isDvid, version: this.version } = server);
    this.uuid = server.version?.uuid ?? root;
    checkName(name, "an instance's name, which --name gives,", "/");
  }

  static async serverOf(client: Client, repo: string | undefined): Promise<Server> {
    if (repo?.includes("@")) throw new InvalidInputError(`--repo takes a version, not a moment such as ${quote(repo)}`);
    const info = await retrying(() => client.info(), mayPass, SHORT_PAUSES_MS);
    const version = repo === undefined ? undefined : await patiently(() => client.version(repo));
    return { client, isDvid: !info["Labelvault Version"], version };
  }

  /** Once the instance exists. An image has only the routes of a `VolumeClient`. */
  get volume(): LabelmapClient {
    return (this.version as VersionClient).labelmap(this.name);
  }

  /** Undefined if there is no such instance yet. */
  async find(): Promise<VolumeInfo | undefined> {
    const version = await this.findVersion();
    const exists = version && Object.hasOwn((await patiently(() => version.repo.info())).DataInstances, this.name);
    return exists ? this.info() : undefined;
  }

  info(): Promise<VolumeInfo> {
    return patiently(() => this.volume.info());
  }

  async refuseCommitted(): Promise<void> {
    const { version } = this;
    if (version && (await patiently(() => version.isCommitted())))
      throw new InvalidInputError(`version ${this.uuid} is committed; name an open one with --repo`);
  }

  async create(found: { name: string; format: string }, type: string, settings: Settings): Promise<VolumeInfo> {
    const repo = { root: this.uuid, alias: found.name || this.name, description: `Imported from ${found.format}` };
    const version =
      this.version ??
      (await made(
        () => this.client.createRepo(repo),
        () => this.findVersion(),
      ));
    return made(
      () => version.repo.createInstance(type, this.name, settings),
      () => this.find(),
    );
  }

  private async findVersion(): Promise<VersionClient | undefined> {
    return (this.version ??= await patiently(() => this.client.version(this.uuid)).catch((error: unknown) => {
      if (error instanceof RefusedError && [400, 404].includes(error.status)) return undefined;
      throw error;
    }));
  }
}

/** A refusal to make a thing is none if the thing then turns up: another part, or a try whose answer was lost, made it. */
async function made<T>(make: () => Promise<unknown>, find: () => Promise<T | undefined>): Promise<T> {
  let refusal: Error = new InvalidInputError("the server does not show what it has just made");
  await patiently(make).catch((error: unknown) => {
    if (!(error instanceof RefusedError)) throw error;
    refusal = error;
  });
  return retrying(
    async () => (await find()) ?? Promise.reject(refusal),
    (error) => error === refusal,
    SHORT_PAUSES_MS,
  );
}
