// Every route, with its path filled in. A new route joins by itself.
import { templatesOf } from "../../src/http/description/openapi.js";
import { changesData, INSTANCE_PREFIX, roleFor, type LayerApi } from "../../src/http/route.js";
import { ALL_APIS, TYPE_APIS } from "../../src/http/routes/all.js";
import type { Api, Node } from "../support/api.js";

const PARTS: Record<string, string> = {
  shape: "0_1_2",
  size: "2_2_2",
  offset: "0_0_0",
  point: "1_1_1",
  format: "nii",
  type: "PreSyn",
  chunk: "0-64_0-64_0-64",
  scale: "0",
  branch: "master",
};

/** Each is named as its type. */
export async function createEveryType(node: Node): Promise<void> {
  for (const { name } of TYPE_APIS)
    await node.create(name, name, name === "tarsupervoxels" ? { Extension: "drc" } : {});
}

/** A route that several data types have comes once for each. */
export function everyRoute(uuid: string) {
  const parts: Record<string, string> = { ...PARTS, uuid, first: uuid, last: uuid, earlier: uuid };
  return ALL_APIS.flatMap((api) => {
    const names = api.prefix === INSTANCE_PREFIX ? [api.name] : ((api as Partial<LayerApi>).types ?? ["keyvalue"]);
    return api.endpoints.flatMap((endpoint) =>
      templatesOf(api.prefix + endpoint.path).flatMap((template) =>
        names.map((name) => ({
          method: endpoint.method,
          template,
          path: template.replaceAll(/\{(\w+)\}/g, (_, part: string) => (part === "name" ? name : (parts[part] ?? "1"))),
          role: roleFor(endpoint),
          writes: changesData(endpoint),
          namesRepo: template.includes("{uuid}"),
        })),
      ),
    );
  });
}

export type Walked = ReturnType<typeof everyRoute>[number];

/** An event stream ends at once. */
export function visit(api: Api, { method, path }: Walked, headers = {}) {
  return api.send(method, `${path.slice(1)}?follow=false`, undefined, headers);
}
