import type { ComponentChildren, VNode } from "preact";
import { token } from "../core/preferences.js";
import { fetchFile } from "../core/server.js";
import { attempt } from "./notices.js";

/** The browser has begun to save the file by then. */
const KEPT_MS = 60_000;

async function save(url: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await fetchFile(url)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

interface Props {
  readonly url: string;
  readonly name: string;
  readonly class?: string;
  readonly children: ComponentChildren;
}

/** A browser sends no token when it follows a link, so with one the page fetches the file itself. */
export function Download({ url, name, ...rest }: Props): VNode {
  const fetchInstead = (event: Event): void => {
    event.preventDefault();
    void attempt(() => save(url, name));
  };
  return <a {...rest} href={url} download={name} onClick={token.value ? fetchInstead : undefined} />;
}
