import {
  deleteFile,
  haveFiles,
  readFile,
  readFiles,
  supervoxelsOf,
  withoutFiles,
  writeFile,
  type Files,
} from "../../../datatypes/tarsupervoxels/files.js";
import { loadTar } from "../../../datatypes/tarsupervoxels/load.js";
import { parseSettings, type TarSettings } from "../../../datatypes/tarsupervoxels/settings.js";
import { InvalidInputError } from "../../../errors.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import { binary, jsonList, labelList } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { settings } from "../../schemas.js";
import { instanceEndpoints, syncEndpoint } from "../instances.js";
import { tarReply } from "./keyvalue.js";

function bodyIn(at: Files, call: Call): Promise<BigUint64Array> {
  return supervoxelsOf(at, call.named(), labelIn(call));
}

const routes: Route<Files>[] = [
  {
    method: "POST",
    path: "/info",
    summary: "Changes the extension, in all versions. Files stored under another stay hidden until it is set again.",
    body: '{"Extension": "drc"}',
    async handle(at, { body }) {
      const options = await body.json(settings);
      await at.reconfigure("post-info", (current) => ({ settings: parseSettings(options, current.settings) }));
    },
  },
  {
    method: "GET",
    path: "/supervoxel/:supervoxel",
    summary: "A supervoxel's file, or 404.",
    handle: async (at, call) => binary(await readFile(at, labelIn(call, "supervoxel"))),
  },
  {
    method: "POST",
    path: "/supervoxel/:supervoxel",
    summary: "Stores a supervoxel's file.",
    body: "Any bytes, or none.",
    async handle(at, call) {
      at.checkWritable();
      await writeFile(at, labelIn(call, "supervoxel"), await call.body.bytes());
    },
  },
  {
    method: "DELETE",
    path: "/supervoxel/:supervoxel",
    summary: "Deletes a supervoxel's file from this version.",
    handle: (at, call) => deleteFile(at, labelIn(call, "supervoxel")),
  },
  {
    method: "HEAD",
    path: "/tarfile/:label",
    summary: "Answers 200 if the body exists and each of its supervoxels has a file, and otherwise 400.",
    async handle(at, call) {
      for await (const [supervoxel] of withoutFiles(at, await bodyIn(at, call)))
        throw new InvalidInputError(`supervoxel ${supervoxel} of label ${labelIn(call)} has no file`);
    },
  },
  {
    method: "GET",
    path: "/tarfile/:label",
    summary: "The files of a body's supervoxels, as a tar file. One that has none gets an empty ID.missing.",
    handle: async (at, call) => tarReply(readFiles(at, await bodyIn(at, call))),
  },
  {
    method: "GET",
    path: "/missing/:label",
    summary: "The supervoxels of a body that have no file, as a JSON list.",
    handle: async (at, call) => labelList(withoutFiles(at, await bodyIn(at, call))),
  },
  {
    method: "GET",
    path: "/exists",
    summary: "Whether each supervoxel has a file, as a JSON list of true and false.",
    body: "[supervoxel, ...]",
    query: { hash: "The MD5 of the body, in hexadecimal, to be checked." },
    handle: async (at, { body }) => jsonList(haveFiles(at, await body.labels())),
  },
  {
    method: "POST",
    path: "/load",
    summary: "Stores many files in one commit.",
    body: "A tar file, gzipped or not, of files named SUPERVOXEL.EXTENSION, in any folders.",
    handle: (at, { body }) => loadTar(at, body),
  },
];

export const tarsupervoxelsApi: Api = {
  name: "tarsupervoxels",
  summary: "A file for each supervoxel, usually its mesh, and all those of a body as one tar file.",
  prefix: INSTANCE_PREFIX,
  endpoints: [
    ...instanceEndpoints,
    syncEndpoint(["labelmap", "labelarray"]),
    ...routesOn((call) => call.at<TarSettings>(), routes),
  ],
};
