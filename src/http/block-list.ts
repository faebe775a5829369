import { readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { BlockedError, InvalidInputError, messageOf, quote } from "../errors.js";
import { decodeText } from "../formats/json.js";

interface Block {
  readonly kind: string;
  readonly pattern: string;
  readonly note: string;
}

/** As a proxy reports it, if there is one. */
export function clientAddressOf({ headers, socket }: IncomingMessage): string {
  return String(headers["x-forwarded-for"] ?? socket.remoteAddress)
    .split(",")[0]
    .trim()
    .replace(/^::ffff:/, "");
}

/** Users and addresses whose requests are turned away, to stop a runaway script. It is no defence: a client names itself. */
export class BlockList {
  private blocks: readonly Block[] = [];

  constructor(private readonly path: string | undefined) {}

  /** Each line is `u=USER` or `ip=23.10.5.*`, and may end in a comma and a note. A bad file leaves the list as it was. */
  async reload(): Promise<void> {
    if (this.path === undefined) return;
    const bytes = await readFile(this.path).catch((cause: unknown) => {
      throw new InvalidInputError(`cannot read the blockListFile: ${messageOf(cause)}`, { cause });
    });
    this.blocks = decodeText(bytes)
      .split(/\r\n?|\n/)
      .flatMap((line, index) => {
        if (/^\s*(#|$)/.test(line)) return [];
        const match = /^\s*(u|ip)\s*=\s*([^,\s][^,]*)(?:,(.*))?$/.exec(line);
        if (!match)
          throw new InvalidInputError(
            `${this.path}, line ${index + 1}: expected u=USER or ip=ADDRESS, not ${quote(line)}`,
          );
        return [{ kind: match[1], pattern: match[2].trim(), note: match.at(3)?.trim() ?? "" }];
      });
  }

  check(user: string, request: IncomingMessage): void {
    if (this.blocks.length === 0) return;
    const address = clientAddressOf(request);
    const parts = address.split(".");
    for (const { kind, pattern, note } of this.blocks) {
      if (kind === "u" && pattern === user) throw new BlockedError(`User ${quote(user)} is blocked: ${note}`);
      if (kind === "ip" && pattern.split(".").every((part, index) => part === "*" || part === parts[index]))
        throw new BlockedError(`IP ${quote(address)} is blocked: ${note}`);
    }
  }
}
