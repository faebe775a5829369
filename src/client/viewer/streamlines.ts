import { streamlineLayer as layerOf } from "../streamline-layer.js";
import { StreamlinesClient } from "../streamlines.js";
import { focusBetween, type Layer, type LayerRequest } from "./layer.js";

export async function streamlineLayer({ version, base }: LayerRequest): Promise<Layer> {
  const { state, bounds, nanometres } = layerOf(await new StreamlinesClient(version, base.Name).info());
  return { state, focus: () => bounds && focusBetween(bounds.min, bounds.max, nanometres) };
}
