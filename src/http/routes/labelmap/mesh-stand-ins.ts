// Live meshes where Neuroglancer's dvid:// source looks for stored ones. See docs/meshes.md.
import { valueLength } from "../../../datatypes/keyvalue/values.js";
import type { LabelmapSettings } from "../../../datatypes/labelmap/settings.js";
import { NotFoundError } from "../../../errors.js";
import { InstanceVersion } from "../../../versions/instance-version.js";
import type { Instance, RepoState } from "../../../versions/repo-state.js";
import type { Call } from "../../call.js";
import type { Endpoint } from "../../route.js";
import type { RouteName } from "../../monitoring/route-timings.js";
import { volumeOf } from "./api.js";
import { meshReply, meshRoute } from "./meshes.js";

const ENDING = "_meshes";

export const LIVE_MESH_ROUTE: RouteName = {
  api: "labelmap",
  method: "GET",
  path: `/api/node/{uuid}/{name}${ENDING}/key/{label}.ngmesh`,
};

function hasLiveMeshes({ typeName, settings }: Instance): boolean {
  return ["labelmap", "labelarray"].includes(typeName) && (settings as LabelmapSettings).indexed;
}

/** The viewer asks for meshes only if it sees an instance of that name, so these are listed where there is none. */
export function meshStandIns({ instances }: RepoState): Record<string, object> {
  const names = instances.filter(hasLiveMeshes).map(({ name }) => name + ENDING);
  return Object.fromEntries(
    names.map((Name) => [Name, { Base: { TypeName: "keyvalue", Name, Compression: "" }, Extended: {}, StandIn: true }]),
  );
}

/** What answers GET NAME_meshes/key/BODY.ngmesh if no keyvalue holds it. Programs that name themselves keep their 404. */
export async function liveMeshFor(call: Call, route: string): Promise<Endpoint | undefined> {
  const [name, digits] = [call.param("name"), /^key\/([1-9]\d{0,19})\.ngmesh$/.exec(route)?.[1]];
  if (!digits || !name.endsWith(ENDING) || !["", "Neuroglancer"].includes(call.caller.app)) return undefined;
  const { instances } = call.named().snapshot.state;
  const labelmap = instances.find((instance) => instance.name + ENDING === name && hasLiveMeshes(instance));
  const own = instances.find((instance) => instance.name === name);
  if (
    !labelmap ||
    BigInt(digits) >= 2n ** 64n ||
    (own && (own.typeName !== "keyvalue" || (await holds(call, `${digits}.ngmesh`))))
  )
    return undefined;
  const volume = volumeOf(call, new InstanceVersion(call.named(), labelmap as Instance<LabelmapSettings>, call.caller));
  return { ...meshRoute, handle: () => meshReply(volume, call, BigInt(digits), false, { format: "ngmesh" }) };
}

function holds(call: Call, key: string): Promise<boolean> {
  return valueLength(call.at(), key).then(
    () => true,
    (error: unknown) => (error instanceof NotFoundError ? false : Promise.reject(error as Error)),
  );
}
