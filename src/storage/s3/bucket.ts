// The operations of S3 that labelvault needs. Each retries passing faults.
import { createHash } from "node:crypto";
import { InvalidInputError, quote } from "../../errors.js";
import type { WebAnswer, WebHeaders } from "../web.js";
import { S3Error, S3Requests, type S3Patience, type S3Request } from "./requests.js";
import type { S3Settings } from "./settings.js";

/** A multipart upload. */
export interface Upload {
  readonly key: string;
  readonly id: string;
}

export interface S3Object {
  readonly key: string;
  readonly bytes: number;
  /** Milliseconds since 1970. */
  readonly written: number;
}

interface Page {
  readonly IsTruncated?: string;
  readonly EncodingType?: string;
}

interface KeysPage extends Page {
  readonly Contents?: readonly { readonly Key: string; readonly Size: string; readonly LastModified: string }[];
  readonly CommonPrefixes?: readonly { readonly Prefix: string }[];
  readonly NextContinuationToken?: string;
}

interface UploadsPage extends Page {
  readonly Upload?: readonly { readonly Key: string; readonly UploadId: string }[];
  readonly NextKeyMarker?: string;
  readonly NextUploadIdMarker?: string;
}

export class S3Bucket {
  private readonly requests: S3Requests;

  constructor(name: string, settings: S3Settings, patience: S3Patience = {}) {
    if (!/^\w[\w.:-]*$/.test(name)) throw new InvalidInputError(`${quote(name)} is not the name of a bucket`);
    this.requests = new S3Requests(name, settings, patience);
  }

  /** Undefined if the bucket has no such key. `use` is given a success or a 416, and again if its body is cut off. */
  get<T>(key: string, headers: WebHeaders, use: (answer: WebAnswer) => Promise<T>): Promise<T | undefined> {
    return this.requests.send({ method: "GET", key, headers }, use).catch(unlessAbsent);
  }

  put(key: string, body: Uint8Array): Promise<void> {
    return this.tell({ method: "PUT", key, body });
  }

  /** Not every store compares a body with the digest in its signature, but all do with this one. */
  putChecked(key: string, body: Uint8Array): Promise<void> {
    const headers = { "content-md5": createHash("md5").update(body).digest("base64") };
    return this.tell({ method: "PUT", key, body, headers });
  }

  /** Leaves an object that exists as it is. A store that has no conditions refuses with the status 501. */
  putIfAbsent(key: string, body: Uint8Array): Promise<void> {
    return this.tell({ method: "PUT", key, body, headers: { "if-none-match": "*" } }).catch((error: unknown) => {
      if (!(error instanceof S3Error && error.status === 412)) throw error;
    });
  }

  delete(key: string): Promise<void> {
    return this.tell({ method: "DELETE", key }).catch(unlessAbsent);
  }

  /** The keys that begin with `prefix`. All that go on past a further `/` come as one, which ends at it. */
  async *list(prefix: string): AsyncGenerator<string> {
    for await (const page of this.pagesOfKeys(prefix)) {
      for (const { Key } of page.Contents ?? []) yield keyIn(page, Key);
      for (const { Prefix } of page.CommonPrefixes ?? []) yield keyIn(page, Prefix);
    }
  }

  /** The objects whose keys begin with `prefix`, and have no further `/`. */
  async *objects(prefix: string): AsyncGenerator<S3Object> {
    for await (const page of this.pagesOfKeys(prefix))
      for (const { Key, Size, LastModified } of page.Contents ?? [])
        yield { key: keyIn(page, Key), bytes: Number(Size), written: Date.parse(LastModified) };
  }

  async beginUpload(key: string): Promise<Upload> {
    const request = { method: "POST", key, query: { uploads: "" }, body: new Uint8Array(0) } as const;
    return {
      key,
      id: (await this.requests.ask<{ UploadId: string }>(request, "InitiateMultipartUploadResult")).UploadId,
    };
  }

  /** Parts are numbered from 1 to 10,000, in any order, and all but the last have 5 MiB or more. Gives the part's tag. */
  uploadPart({ key, id }: Upload, number: number, body: Uint8Array): Promise<string> {
    const query = { partNumber: String(number), uploadId: id };
    return this.requests.send({ method: "PUT", key, query, body }, ({ headers }) =>
      Promise.resolve(headers.etag ?? ""),
    );
  }

  /** `tags` are those of parts 1, 2 and so on. */
  async completeUpload({ key, id }: Upload, tags: readonly string[]): Promise<void> {
    const parts = tags.map((tag, at) => {
      const text = tag.replaceAll(/[<&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
      return `<Part><PartNumber>${at + 1}</PartNumber><ETag>${text}</ETag></Part>`;
    });
    const body = Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
    const headers = { "content-type": "application/xml" };
    await this.requests.ask(
      { method: "POST", key, query: { uploadId: id }, headers, body },
      "CompleteMultipartUploadResult",
    );
  }

  abortUpload({ key, id }: Upload): Promise<void> {
    return this.tell({ method: "DELETE", key, query: { uploadId: id } }).catch(unlessAbsent);
  }

  /** Those that are neither complete nor aborted. */
  async *uploads(prefix: string): AsyncGenerator<Upload> {
    for (let after: Partial<Upload> = {}; ;) {
      const query = { uploads: "", prefix, "key-marker": after.key, "upload-id-marker": after.id };
      const page = await this.requests.ask<UploadsPage>(
        { method: "GET", key: "", query },
        "ListMultipartUploadsResult",
      );
      for (const { Key: key, UploadId: id } of page.Upload ?? []) yield { key, id };
      if (page.IsTruncated !== "true") return;
      after = { key: page.NextKeyMarker, id: movedOn(after.id, page.NextUploadIdMarker) };
    }
  }

  private async *pagesOfKeys(prefix: string): AsyncGenerator<KeysPage> {
    for (let token: string | undefined; ;) {
      // XML cannot hold every character of a key.
      const query = { "list-type": "2", "encoding-type": "url", delimiter: "/", prefix, "continuation-token": token };
      const page = await this.requests.ask<KeysPage>({ method: "GET", key: "", query }, "ListBucketResult");
      yield page;
      if (page.IsTruncated !== "true") return;
      token = movedOn(token, page.NextContinuationToken);
    }
  }

  private tell(request: S3Request): Promise<void> {
    return this.requests.send(request, () => Promise.resolve());
  }
}

function unlessAbsent(error: unknown): undefined {
  if (error instanceof S3Error && error.status === 404 && error.code !== "NoSuchBucket") return undefined;
  throw error;
}

function keyIn({ EncodingType }: Page, text: string): string {
  return EncodingType === "url" ? decodeURIComponent(text.replaceAll("+", " ")) : text;
}

function movedOn(marker: string | undefined, next: string | undefined): string {
  if (next && next !== marker) return next;
  throw new InvalidInputError("the store cut a listing short, and did not say where it goes on");
}
