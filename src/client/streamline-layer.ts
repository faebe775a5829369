// How `dvid link` shows a tractogram. See docs/types/streamlines.md.
import type { Box, Point } from "../formats/geometry.js";
import { MILLIMETRE } from "../formats/streamlines/lines.js";
import type { StreamlinesInfo } from "./streamlines.js";

/** The pixels between lines that Neuroglancer aims for. With its default of 8, a brain is a few dozen tracts. */
const SPACING = 2;

export interface StreamlineLayer {
  /** The layer's state, but for its name and its source. */
  readonly state: { readonly type: string; readonly [setting: string]: unknown };
  /** Around all points, in millimetres, which need not be whole. Undefined if there are none. */
  readonly bounds?: Box;
  /** The size of a unit of the bounds. */
  readonly nanometres: Point;
}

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

export function streamlineLayer({
  Extended: { MinPoint: min, MaxPoint: max, MaxLength },
}: StreamlinesInfo): StreamlineLayer {
  return {
    state: {
      type: "annotation",
      tab: "rendering",
      shader: shaderFor(Math.floor(MaxLength) + 1),
      crossSectionAnnotationSpacing: SPACING,
      projectionAnnotationSpacing: SPACING,
    },
    bounds: min && max ? { min, max } : undefined,
    nanometres: MILLIMETRE,
  };
}
