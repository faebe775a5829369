import { dataTypeNamed } from "../../datatypes/registry.js";
import { helpText } from "../description/help.js";
import { openApiDocument } from "../description/openapi.js";
import { json, text, type Reply } from "../reply.js";
import type { Api } from "../route.js";
import { accessApi } from "./access.js";
import { adminApi } from "./admin.js";
import { backupApi } from "./backup.js";
import { consoleEndpoints } from "./console.js";
import { eventsApi } from "./events.js";
import { healthEndpoints } from "./health.js";
import { importApi } from "./import.js";
import { labelmapApi } from "./labelmap/api.js";
import { labelarrayApi } from "./labelmap/labelarray.js";
import { metricsEndpoint } from "./metrics.js";
import { nodeApi } from "./nodes.js";
import { LAYER_APIS } from "./precomputed/all.js";
import { repoApi } from "./repos.js";
import { serverApi } from "./server.js";
import { sisfApi } from "./sisf/api.js";
import { imageApis } from "./types/image.js";
import { annotationApi } from "./types/annotation.js";
import { keyvalueApi } from "./types/keyvalue.js";
import { labelszApi } from "./types/labelsz.js";
import { neuronjsonApi } from "./types/neuronjson.js";
import { roiApi } from "./types/roi.js";
import { skeletonsApi } from "./types/skeletons.js";
import { streamlinesApi } from "./types/streamlines.js";
import { tarsupervoxelsApi } from "./types/tarsupervoxels.js";

function helpOn(typeName: string): Reply {
  return text(helpText(TYPE_APIS.filter(({ name }) => name === dataTypeNamed(typeName).name)));
}

function withHelp(api: Api): Api {
  const help = { method: "GET", path: "/help", summary: "These routes.", handle: () => helpOn(api.name) } as const;
  return { ...api, endpoints: [help, ...api.endpoints] };
}

/** One for each data type, named as it is. */
export const TYPE_APIS: readonly Api[] = [
  labelmapApi,
  labelarrayApi,
  ...imageApis,
  roiApi,
  annotationApi,
  labelszApi,
  keyvalueApi,
  neuronjsonApi,
  tarsupervoxelsApi,
  skeletonsApi,
  streamlinesApi,
].map(withHelp);

const helpApi: Api = {
  name: "help",
  summary: `Each data type has routes of its own: ${TYPE_APIS.map(({ name }) => name).join(", ")}.`,
  prefix: "",
  endpoints: [
    ...consoleEndpoints,
    ...healthEndpoints,
    metricsEndpoint,
    {
      method: "GET",
      path: "/api/openapi.json",
      summary: "Every route, as an OpenAPI document.",
      audience: "visitors",
      handle: () => json(openApiDocument(ALL_APIS)),
    },
    {
      method: "GET",
      path: "/api/help{/:type}",
      summary: "The routes of the server, or of one data type.",
      audience: "visitors",
      handle: (call) =>
        call.param("type") ? helpOn(call.param("type")) : text(helpText([...GENERAL_APIS, ...LAYER_APIS])),
    },
  ],
};

export const GENERAL_APIS: readonly Api[] = [
  helpApi,
  serverApi,
  accessApi,
  repoApi,
  nodeApi,
  eventsApi,
  adminApi,
  importApi,
  backupApi,
  sisfApi,
];

export const ALL_APIS = [...GENERAL_APIS, ...LAYER_APIS, ...TYPE_APIS];
