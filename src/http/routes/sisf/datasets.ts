// From the dataset that a path names to its archive.
import { timingSafeEqual } from "node:crypto";
import { InvalidInputError, NotFoundError, quote } from "../../../errors.js";
import { tokensOf, type Dataset } from "../../../files/sisf/shelf.js";
import { digestOf } from "../../access.js";
import type { Call } from "../../call.js";
import { text, type Reply } from "../../reply.js";
import type { Endpoint, Route } from "../../route.js";
import type { Sisf } from "../../services.js";

export function sisfOf({ services: { sisf } }: Call): Sisf {
  if (!sisf) throw new NotFoundError("this server has no SISF archives; set root under [sisf]");
  return sisf;
}

/** The CDN takes `NAME+token=SECRET`, and other options that filter the voxels. */
function parseDatasetId(id: string): { name: string; token: string } {
  const [, name = id, options = ""] = /^(.*?)\+(\w{1,40}=.*)$/s.exec(id) ?? [];
  const pairs = options.split("&").filter(Boolean);
  const filter = pairs.find((pair) => !/^token=/i.test(pair));
  if (filter) throw new InvalidInputError(`the filter ${quote(filter.split("=")[0])} is not served; use a shader`);
  return { name, token: pairs.at(-1)?.slice("token=".length) ?? "" };
}

/** With `guarded`, an archive that lists tokens needs one of them. */
export function datasetRoutes(guarded: boolean, routes: readonly Route<Dataset>[]): Endpoint[] {
  const serve = async (route: Route<Dataset>, call: Call): Promise<Reply | void> => {
    const [{ shelf }, { name, token }] = [sisfOf(call), parseDatasetId(call.param("dataset"))];
    try {
      const dataset = await shelf.open(name);
      if (!dataset) throw new NotFoundError(`there is no dataset ${quote(name)}; GET /sisf/inventory lists them`);
      const tokens = guarded ? await tokensOf(dataset) : undefined;
      if (tokens && !tokens.some((each) => timingSafeEqual(digestOf(each), digestOf(token))))
        return { ...text(`${quote(name)} needs a token, as in ${name}+token=SECRET\n`), status: 403 };
      return await route.handle(dataset, call);
    } catch (error) {
      if (error instanceof Error) error.message = shelf.withoutRoot(error.message);
      throw error;
    }
  };
  return routes.map((route) => ({ ...route, path: `/:dataset${route.path}`, handle: (call) => serve(route, call) }));
}
