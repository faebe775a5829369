import type { VNode } from "preact";
import { setParams } from "../core/route.js";
import { AXIS_NAMES, isNarrowed, type Settings } from "./settings.js";
import { PercentSlider, RangeSlider } from "./sliders.js";

const DIRECTIONS = ["left to right", "back to front", "foot to head"];

export function Controls({ settings: { crop, length, opacity, density } }: { settings: Settings }): VNode {
  return (
    <>
      <section>
        <RangeSlider label="Length" param="length" range={length} />
        <PercentSlider label="Opacity" param="opacity" value={opacity} />
        <PercentSlider label="Density" param="density" value={density} />
      </section>
      <section>
        <header>
          <h2>Crop box</h2>
          <button
            disabled={!crop.some(isNarrowed)}
            onClick={() => setParams({ x: undefined, y: undefined, z: undefined })}
          >
            Reset
          </button>
        </header>
        {AXIS_NAMES.map((name, axis) => (
          <RangeSlider key={name} label={name} param={name} range={crop[axis]} />
        ))}
      </section>
      <section>
        <h2>Colour by direction</h2>
        {AXIS_NAMES.map((name, axis) => (
          <span key={name} class="muted" data-param={name}>
            {name}, {DIRECTIONS[axis]}
          </span>
        ))}
      </section>
    </>
  );
}
