import { Api } from "./api.js";

/** Each sample's value, by its name and labels as they are written. */
export async function metricsOf(server: Api["server"]): Promise<Record<string, number>> {
  const lines = (await new Api(server).text("metrics")).matchAll(/^([^#\n].*) (\S+)$/gm);
  return Object.fromEntries(Array.from(lines, ([, sample, value]) => [sample, Number(value)]));
}
