import { unescape } from "node:querystring";
import { InvalidInputError, UnavailableError } from "../../errors.js";
import { retrying } from "../../retry.js";
import { exchange, statusMayPass, type Patience, type WebAnswer, type WebHeaders } from "../../storage/web.js";
import { escapedPath, type Folder, type FolderEntry } from "./folder.js";
import { RemoteFiles } from "./remote.js";
import { secretFor } from "./secrets.js";

const MAX_REDIRECTS = 10;

/** Files on a web server. They can only be read. */
export class WebFolder extends RemoteFiles implements Folder {
  /** `address` is as `plainAddressOf` gives it. */
  constructor(
    readonly address: string,
    private readonly patience: Patience = {},
  ) {
    super();
  }

  addressOf(name: string): string {
    return name === "" ? this.address : new URL(`${this.address}/${escapedPath(name)}`).href;
  }

  list(subfolder: string): AsyncIterable<FolderEntry> {
    const refusal = `cannot list ${JSON.stringify(this.addressOf(subfolder))}: a web server does not say what a folder holds`;
    return { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new InvalidInputError(refusal)) }) };
  }

  readonly write = (name: string): Promise<never> => {
    const shown = JSON.stringify(this.addressOf(name));
    return Promise.reject(new InvalidInputError(`cannot change ${shown}: only a folder or s3:// can be written to`));
  };
  readonly writeIfAbsent = this.write;
  readonly begin = this.write;
  readonly remove = this.write;
  readonly removeDrafts = this.write;

  protected get<T>(name: string, headers: WebHeaders, use: (answer: WebAnswer) => Promise<T>): Promise<T | undefined> {
    const { login = "", query = "" } = secretFor(this.addressOf(name)) ?? {};
    const first = new URL(this.addressOf(name) + query);
    const authorization = `Basic ${Buffer.from(unescape(login)).toString("base64")}`;
    const follow = async (): Promise<T | undefined> => {
      for (let [url, hops] = [first, 0]; hops <= MAX_REDIRECTS; hops++) {
        const own = login && url.origin === first.origin ? { ...headers, authorization } : headers;
        const next = await exchange({ method: "GET", url, headers: own }, this.patience, async (answer) =>
          answer.status < 300 || answer.status === 416 ? { result: await use(answer) } : redirectIn(answer, url),
        );
        if (!(next instanceof URL)) return next?.result;
        url = next;
      }
      throw new InvalidInputError(`the server redirected it more than ${MAX_REDIRECTS} times`);
    };
    return retrying(follow, undefined, this.patience.pausesMs);
  }
}

/** Undefined if there is no such file. A 403 is never taken for that, or an expired signature would read as zeros. */
function redirectIn({ status, statusLine, headers: { location = "" } }: WebAnswer, from: URL): URL | undefined {
  if (status === 404 || status === 410) return undefined;
  const to = status < 400 && location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  // That is how a server says that the name is a folder's.
  if (to?.pathname === `${from.pathname}/`) return undefined;
  if (to && /^https?:$/.test(to.protocol)) return to;
  throw new (statusMayPass(status) ? UnavailableError : InvalidInputError)(`the server answered ${statusLine}`);
}
