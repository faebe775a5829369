import type { Layer, LayerRequest } from "./layer.js";

const SHADER = `#uicontrol vec3 pre color(default="#ffd000")
#uicontrol vec3 post color(default="#00c8ff")
#uicontrol float minConfidence slider(min=0, max=1, default=0)
void main() {
  if (minConfidence > 0.0 && prop_confidence() < minConfidence) discard;
  setColor(prop_kind() == 2u ? pre : prop_kind() == 1u ? post : vec3(1.0));
}
`;

/** With bodies selected, it shows their points only. */
export function annotationLayer({ base: { Syncs } }: LayerRequest): Layer {
  const labelmap = Syncs?.at(0);
  const linked = labelmap !== undefined && {
    linkedSegmentationLayer: { body: labelmap, partner: labelmap },
    filterBySegmentation: ["body"],
  };
  return { state: { type: "annotation", tab: "rendering", shader: SHADER, ...linked }, focus: () => undefined };
}
