import { InvalidInputError, quote } from "../../errors.js";
import type { Command, Invocation, Result } from "../command.js";
import { UUID } from "./shared.js";

function parseViewer(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new InvalidInputError(`the viewer's address must begin with http:// or https://, unlike ${quote(text)}`);
}

async function run({ connect, operands: [version, ...more], flags, env }: Invocation): Promise<Result> {
  const [{ client, address }, { viewerLink, viewerState }, { parseUint64 }] = await Promise.all([
    connect(),
    import("../../client/viewer/link.js"),
    import("../../formats/labels/label.js"),
  ]);
  const words = [flags.segments ?? "", ...more].flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
  const segments = [...new Set(words.map((word) => parseUint64(word, "a segment")))];
  const { Viewer: configured } = await client.info();
  if (configured === undefined) throw new InvalidInputError(`${address.host} is a server without a live layer`);
  const viewer = parseViewer(flags.viewer ?? (env.DVID_VIEWER || configured));
  const state = await viewerState(client, { server: address, version, segments, expires: flags.expires });
  const link = viewerLink(viewer, state);
  return { text: link, json: { link, state } };
}

export const linkCommand: Command = {
  name: "link",
  summary: "Prints a Neuroglancer link with every layer of a version.",
  details:
    "A committed version is pinned to a mutation id, so that caches may keep it. An open one follows each edit. " +
    "The link names the server as this command does, so give --server an address that others can reach. " +
    "If you are logged in, it lets whoever has it read this version, for a day by default.",
  operands: { "<UUID>": UUID, "[SEGMENT...]": "More for --segments." },
  flags: ["segments", "viewer", "expires"],
  example: "dvid link 3f8c --segments 1001,1002",
  run,
};
