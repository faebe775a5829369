import { posix } from "node:path";
import { S3Bucket } from "../../storage/s3/bucket.js";
import { S3Error } from "../../storage/s3/requests.js";
import { s3SettingsIn } from "../../storage/s3/settings.js";
import { S3Writer } from "../../storage/s3/writer.js";
import type { Patience, WebAnswer, WebHeaders } from "../../storage/web.js";
import { fileFailure } from "../failures.js";
import type { ByteRange, Draft, Folder, FolderEntry } from "./folder.js";
import { RemoteFiles } from "./remote.js";

/** The objects under one prefix of a bucket. */
export class S3Folder extends RemoteFiles implements Folder {
  readonly address: string;

  private constructor(
    private readonly bucket: S3Bucket,
    private readonly bucketName: string,
    private readonly prefix: string,
  ) {
    super();
    this.address = this.addressOf("");
  }

  static async open(address: string, env: NodeJS.ProcessEnv, patience?: Patience): Promise<S3Folder> {
    const [name, ...parts] = address.slice("s3://".length).split("/");
    return new S3Folder(new S3Bucket(name, await s3SettingsIn(env), patience), name, parts.join("/"));
  }

  addressOf(name: string): string {
    return `s3://${this.bucketName}/${this.keyOf(name)}`.replace(/\/$/, "");
  }

  override async read(name: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    const bytes = await super.read(name, range);
    // SeaweedFS gives a folder as an empty object, unless it is asked for a range.
    return bytes?.length === 0 && !range && !(await this.status(name)) ? undefined : bytes;
  }

  async *list(subfolder: string): AsyncGenerator<FolderEntry> {
    const prefix = this.prefixOf(subfolder);
    try {
      for await (const key of this.bucket.list(prefix)) {
        const name = key.slice(prefix.length).replace(/\/$/, "");
        // Some tools mark a folder by an object of its own name.
        if (name !== "") yield { name, isFolder: key.endsWith("/") };
      }
    } catch (cause) {
      throw fileFailure("list", this.addressOf(subfolder), cause);
    }
  }

  write(name: string, bytes: Uint8Array): Promise<void> {
    return this.naming("write", name, () => this.bucket.put(this.keyOf(name), bytes));
  }

  async writeIfAbsent(name: string, bytes: Uint8Array): Promise<void> {
    try {
      await this.bucket.putIfAbsent(this.keyOf(name), bytes);
    } catch (cause) {
      if (!refusedWith(cause, 501)) throw fileFailure("write", this.addressOf(name), cause);
      // The store has no conditions. There, two writers that come at the same instant may both succeed.
      if (!(await this.status(name))) await this.write(name, bytes);
    }
  }

  begin(name: string, headBytes = 0): Promise<Draft> {
    const writer = new S3Writer(this.bucket, this.keyOf(name), headBytes);
    const finish = (head?: Uint8Array): Promise<void> =>
      writer.finish(head).catch(async (error: unknown) => {
        // Our own earlier try completed it. Or another part of the job wrote the same file, and cleared the drafts away.
        if (!refusedWith(error, 404) || (await this.status(name))?.size !== writer.length) throw error;
      });
    return Promise.resolve({
      append: (bytes) => this.naming("write", name, () => writer.append(bytes)),
      finish: (head) => this.naming("write", name, () => finish(head)),
      discard: () => writer.abort().catch(() => undefined),
    });
  }

  remove(name: string): Promise<void> {
    return this.naming("delete", name, () => this.bucket.delete(this.keyOf(name)));
  }

  async removeDrafts(subfolder: string): Promise<void> {
    try {
      for await (const upload of this.bucket.uploads(this.prefixOf(subfolder))) await this.bucket.abortUpload(upload);
    } catch (cause) {
      // No reader sees them, so a user who may not clear them away still has a finished job.
      if (!refusedWith(cause, 403, 501)) throw fileFailure("clear the uploads of", this.addressOf(subfolder), cause);
    }
  }

  protected get<T>(name: string, headers: WebHeaders, use: (answer: WebAnswer) => Promise<T>): Promise<T | undefined> {
    const key = this.keyOf(name);
    return key === "" ? Promise.resolve(undefined) : this.bucket.get(key, headers, use);
  }

  private keyOf(name: string): string {
    return posix.join("/", this.prefix, name).replaceAll(/^\/|\/$/g, "");
  }

  private prefixOf(subfolder: string): string {
    const key = this.keyOf(subfolder);
    return key && `${key}/`;
  }
}

function refusedWith(error: unknown, ...statuses: number[]): boolean {
  return error instanceof S3Error && statuses.includes(error.status);
}
