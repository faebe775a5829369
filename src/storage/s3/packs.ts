import { CorruptDataError, KnownError, messageOf, StartupError, UnavailableError } from "../../errors.js";
import type { PackInfo, PackRange, PackStore } from "../pack-store.js";
import { S3Bucket } from "./bucket.js";
import { PageCache, pagesIn } from "./page-cache.js";
import { S3Error, type S3Patience } from "./requests.js";
import { s3SettingsIn } from "./settings.js";

export interface S3PackSettings {
  /** `http(s)://host:port/bucket/prefix`, or `s3://bucket/prefix` at the endpoint that AWS's variables name. */
  readonly url: string;
}

export interface S3PackOptions {
  readonly cacheBytes: number;
  /** AWS's variables. */
  readonly env: NodeJS.ProcessEnv;
  readonly patience?: S3Patience;
}

/** Long enough for a store to route round a disk server that has died, and short enough for a client to wait for its 503. */
const PATIENCE: S3Patience = {
  pausesMs: [20, 100, 250, 500, 1000, 1000, 1000],
  retryForMs: 5000,
  silenceMs: 10_000,
  writeSilenceMs: 30_000,
};

const STREAMED_BYTES = 2 ** 23;

export async function openS3Packs(
  { url }: S3PackSettings,
  { cacheBytes, env, patience = PATIENCE }: S3PackOptions,
): Promise<PackStore> {
  try {
    const { endpoint, name, prefix } = placeOf(new URL(url));
    const settings = await s3SettingsIn(env);
    const bucket = new S3Bucket(name, { ...settings, endpoint: endpoint ?? settings.endpoint }, patience);
    await bucket.objects(prefix).next();
    return new S3Packs(`s3 @ ${url}`, bucket, prefix, cacheBytes);
  } catch (cause) {
    throw new StartupError(`cannot keep packs in ${url} (${messageOf(cause)}); ${adviceOn(cause)}`, { cause });
  }
}

/** The prefix is empty, or ends in a slash. */
function placeOf({ protocol, host, origin, pathname }: URL): { endpoint?: URL; name: string; prefix: string } {
  const parts = pathname.split("/").filter(Boolean).map(decodeURIComponent);
  const [name, ...folders] = protocol === "s3:" ? [host, ...parts] : parts;
  const prefix = folders.map((folder) => `${folder}/`).join("");
  return { endpoint: protocol === "s3:" ? undefined : new URL(origin), name, prefix };
}

function adviceOn(cause: unknown): string {
  if (cause instanceof S3Error && cause.code === "NoSuchBucket")
    return "create the bucket, or correct the url under [store.packs]";
  if (cause instanceof S3Error && cause.status === 403)
    return "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be keys that may list, read and write there";
  return "check the url under [store.packs], and AWS's variables";
}

/** One object for each pack. */
class S3Packs implements PackStore {
  private readonly cache: PageCache;

  constructor(
    readonly description: string,
    private readonly bucket: S3Bucket,
    private readonly prefix: string,
    cacheBytes: number,
  ) {
    this.cache = new PageCache(cacheBytes, (name, range) => this.fetchPages(name, range));
  }

  /** If its answer is lost, the same bytes go under the same name again, which is harmless. */
  async put(name: string, parts: readonly Uint8Array[]): Promise<void> {
    const whole = Buffer.concat(parts);
    await this.bucket.putChecked(this.prefix + name, whole).catch((cause: unknown) => {
      throw failure(`write pack ${name}`, cause);
    });
    // The lower scales are made from it at once.
    await this.cache.fill(name, whole);
  }

  read(name: string, ranges: readonly PackRange[]): Promise<Buffer[]> {
    return this.cache.read(name, ranges);
  }

  async *stream(name: string): AsyncGenerator<Buffer> {
    for (let offset = 0, whole = true; whole; offset += STREAMED_BYTES) {
      const pages = await this.fetchPages(name, { offset, length: STREAMED_BYTES });
      whole = pages.reduce((sum, { length }) => sum + length, 0) === STREAMED_BYTES;
      yield* pages;
    }
  }

  forget(name: string): void {
    this.cache.forget(name);
  }

  async *list(folder: string): AsyncGenerator<PackInfo> {
    try {
      for await (const { key, bytes, written } of this.bucket.objects(`${this.prefix}${folder}/`))
        if (!key.endsWith("/")) yield { name: key.slice(this.prefix.length), bytes, written };
    } catch (cause) {
      throw failure(`list the packs in ${folder}`, cause);
    }
  }

  async delete(name: string): Promise<void> {
    await this.bucket.delete(this.prefix + name).catch((cause: unknown) => {
      throw failure(`delete pack ${name}`, cause);
    });
    this.cache.forget(name);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private async fetchPages(name: string, { offset, length }: PackRange): Promise<Buffer[]> {
    const range = `bytes=${offset}-${offset + length - 1}`;
    const pages = await this.bucket
      .get(this.prefix + name, { range }, async ({ status, headers, chunks }) => {
        if (status === 416) return [];
        // A store may give the whole object for a range that covers it.
        const whole = status === 200 && offset === 0 && Number(headers["content-length"]) <= length;
        if (whole || headers["content-range"]?.startsWith(`bytes ${offset}-`)) return pagesIn(chunks);
        throw new UnavailableError("S3 did not answer with the range that was asked for");
      })
      .catch((cause: unknown) => {
        throw failure(`read pack ${name}`, cause);
      });
    if (!pages) throw new CorruptDataError(`pack ${name} is missing`);
    return pages;
  }
}

/** Even a refusal, as of keys that have expired, is no fault of the request's. */
function failure(action: string, cause: unknown): unknown {
  return cause instanceof KnownError ? new UnavailableError(`cannot ${action}: ${cause.message}`, { cause }) : cause;
}
