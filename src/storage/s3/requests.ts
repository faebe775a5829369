// Signed requests to one bucket, and S3's ways of failing.
import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import { XMLParser } from "fast-xml-parser";
import { InvalidInputError, KnownError, UnavailableError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import { retrying } from "../../retry.js";
import { exchange, statusMayPass, type Patience, type WebAnswer, type WebHeaders, type WebRequest } from "../web.js";
import type { S3Settings } from "./settings.js";

export interface S3Request {
  readonly method: WebRequest["method"];
  /** Empty for the bucket itself. */
  readonly key: string;
  readonly query?: Readonly<Record<string, string | undefined>>;
  readonly headers?: WebHeaders;
  readonly body?: Uint8Array;
}

export interface S3Patience extends Patience {
  /** A failure that comes later than this is the last. */
  readonly retryForMs?: number;
  /** In place of `silenceMs` for a request with a body, during which the store syncs and copies it. */
  readonly writeSilenceMs?: number;
}

/** The store refused for good. */
export class S3Error extends KnownError {
  constructor(
    readonly status: number,
    /** Such as `NoSuchKey`. Empty if the answer had none. */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const MAX_DOCUMENT_BYTES = 2 ** 24;
const PASSING_CODES = [
  "BadDigest",
  "ConditionalRequestConflict",
  "IncompleteBody",
  "InternalError",
  "OperationAborted",
  "RequestTimeout",
  "ServiceUnavailable",
  "SlowDown",
  "XAmzContentSHA256Mismatch",
];

const xml = new XMLParser({
  parseTagValue: false,
  trimValues: false,
  // Numeric references, in which some stores write quotes, are otherwise left as they are.
  htmlEntities: true,
  isArray: (tag) => ["Contents", "CommonPrefixes", "Upload"].includes(tag),
});

export class S3Requests {
  private region: string;
  private readonly signingKeys = new Map<string, ArrayBuffer>();

  constructor(
    private readonly bucket: string,
    private readonly settings: S3Settings,
    private readonly patience: S3Patience,
  ) {
    this.region = settings.region;
  }

  /** `use` is given a success, or a 416. After a fault that may pass, all is done again. */
  send<T>(request: S3Request, use: (answer: WebAnswer) => Promise<T>): Promise<T> {
    const { pausesMs, retryForMs = Infinity, writeSilenceMs } = this.patience;
    const silenceMs = (request.body && writeSilenceMs) ?? this.patience.silenceMs;
    const attempt = async (): Promise<T> => {
      const { region } = this;
      return exchange(await this.signed(request), { silenceMs }, async (answer) => {
        if (answer.status < 300 || answer.status === 416) return use(answer);
        const home = String(answer.headers["x-amz-bucket-region"] ?? region);
        if (home === region || !/^[a-z0-9-]+$/.test(home)) throw this.failureIn(answer, await documentIn(answer));
        this.region = home;
        throw new UnavailableError(`the bucket is in the region ${home}`);
      });
    };
    const deadline = performance.now() + retryForMs;
    return retrying(attempt, (error) => error instanceof UnavailableError && performance.now() < deadline, pausesMs);
  }

  /** The content of the answer's root element. A request that takes long can fail after its status has said 200. */
  ask<Document>(request: S3Request, root: string): Promise<Document> {
    return this.send(request, async (answer) => {
      const document = await documentIn(answer);
      if (root in document) return document[root] as Document;
      throw "Error" in document
        ? this.failureIn(answer, document)
        : new UnavailableError(`the answer is not S3's ${root}`);
    });
  }

  private failureIn({ status, statusLine }: WebAnswer, document: Record<string, unknown>): KnownError {
    const { Code: code = "", Message: message = "" } = (document.Error ?? {}) as Record<string, string | undefined>;
    const reason = code ? `S3 answered ${code}: ${message.replace(/\.$/, "")}` : `S3 answered ${statusLine}`;
    if (statusMayPass(status) || PASSING_CODES.includes(code)) return new UnavailableError(reason);
    const advice = status === 403 && !this.settings.credentials ? "; set AWS_ACCESS_KEY_ID and its secret" : "";
    return new S3Error(status, code, reason + advice);
  }

  private async signed({ method, key, query = {}, headers = {}, body }: S3Request): Promise<WebRequest> {
    const { credentials } = this.settings;
    const url = this.urlOf(key);
    url.search = Object.entries(query)
      .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${escaped(value)}`))
      .join("&");
    if (!credentials) return { method, url, headers, body };
    // With the digest, the store refuses a body that was damaged on its way.
    const digest = createHash("sha256").update(body ?? "");
    const signer = new AwsV4Signer({
      ...credentials,
      method,
      url: url.href,
      headers: { "x-amz-content-sha256": digest.digest("hex") },
      service: "s3",
      region: this.region,
      cache: this.signingKeys,
    });
    return { method, url, headers: { ...headers, ...Object.fromEntries((await signer.sign()).headers) }, body };
  }

  private urlOf(key: string): URL {
    const { bucket, region, settings } = this;
    if (/(^|\/)\.\.?(\/|$)/.test(key)) throw new InvalidInputError("a key with . or .. as a part has no URL");
    const path = key.split("/").map(escaped).join("/");
    if (settings.endpoint)
      return new URL(`${settings.endpoint.pathname.replace(/\/$/, "")}/${bucket}/${path}`, settings.endpoint.origin);
    const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
    // Amazon's certificate does not cover a name with dots.
    return new URL(
      /^[a-z0-9-]+$/.test(bucket) ? `https://${bucket}.${host}/${path}` : `https://${host}/${bucket}/${path}`,
    );
  }
}

function escaped(text: string): string {
  return encodeURIComponent(text).replaceAll(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Empty if the body is not XML. */
async function documentIn({ chunks }: WebAnswer): Promise<Record<string, unknown>> {
  const text = (await new ChunkReader(chunks).read(MAX_DOCUMENT_BYTES)).toString().trim();
  try {
    return xml.parse(text, true) as Record<string, unknown>;
  } catch {
    return {};
  }
}
