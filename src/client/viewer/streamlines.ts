import { MILLIMETRE } from "../../formats/streamlines/lines.js";
import { StreamlinesClient } from "../streamlines.js";
import { focusBetween, type Layer, type LayerRequest } from "./layer.js";

/** The pixels between lines that Neuroglancer aims for. With its default of 8, a brain is a few dozen tracts. */
const SPACING = 2;

/** Red runs from left to right, green from front to back, and blue from head to foot. */
function shaderFor(longest: number): string {
  const slider = (name: string, start: number): string =>
    `#uicontrol float ${name} slider(min=0, max=${longest}, default=${start})`;
  return `${slider("minLength", 0)}
${slider("maxLength", longest)}
void main() {
  if (prop_length() < minLength || prop_length() > maxLength) discard;
  setColor(abs(vec3(prop_direction_x(), prop_direction_y(), prop_direction_z())));
  setEndpointMarkerSize(0.0);
  setEndpointMarkerBorderWidth(0.0);
}
`;
}

export async function streamlineLayer({ version, base }: LayerRequest): Promise<Layer> {
  const { MinPoint, MaxPoint, MaxLength } = (await new StreamlinesClient(version, base.Name).info()).Extended;
  return {
    state: {
      type: "annotation",
      tab: "rendering",
      shader: shaderFor(Math.floor(MaxLength) + 1),
      crossSectionAnnotationSpacing: SPACING,
      projectionAnnotationSpacing: SPACING,
    },
    focus: () => (MinPoint && MaxPoint ? focusBetween(MinPoint, MaxPoint, MILLIMETRE) : undefined),
  };
}
