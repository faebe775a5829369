import type { VNode } from "preact";
import { setParams } from "../core/route.js";
import { isNarrowed, type Interval, type Range } from "./settings.js";

/** Each with the power of ten that it is of a millimetre. */
const UNITS = [
  ["mm", 0],
  ["µm", -3],
  ["nm", -6],
] as const;

/** With the digits that a step needs, in a unit that keeps them few. */
function measured(millimetres: number, step: number): [digits: string, unit: string] {
  const power = Math.round(Math.log10(step));
  const [unit, unitPower] = UNITS.find(([, unitPower]) => unitPower - power <= 2) ?? UNITS[2];
  return [(millimetres / 10 ** unitPower).toFixed(Math.max(0, unitPower - power)).replace("-", "−"), unit];
}

function filledBetween(from: number, to: number): Record<string, number> {
  return { "--from": from, "--to": to };
}

interface Props {
  readonly label: string;
  /** In the address. */
  readonly param: string;
}

/** Two handles on one track. Each pushes the other, so neither can get stuck under it. */
export function RangeSlider({ label, param, range }: Props & { range: Range }): VNode {
  const { whole, chosen, step } = range;
  const [from, to] = chosen.map((end) => (end - whole[0]) / (whole[1] - whole[0]));
  function move(handle: number, value: number): void {
    const moved: Interval = handle === 0 ? [value, Math.max(value, chosen[1])] : [Math.min(value, chosen[0]), value];
    setParams({ [param]: isNarrowed({ ...range, chosen: moved }) ? moved.join() : undefined });
  }
  return (
    <div class="slider">
      <span data-param={param}>{label}</span>
      <span class="number muted">
        {measured(chosen[0], step)[0]} to {measured(chosen[1], step).join(" ")}
      </span>
      <div style={filledBetween(from, to)}>
        {["from", "to"].map((name, handle) => (
          <input
            key={name}
            type="range"
            aria-label={`${label} ${name}`}
            aria-valuetext={measured(chosen[handle], step).join(" ")}
            min={whole[0]}
            max={whole[1]}
            step={step}
            value={chosen[handle]}
            onInput={({ currentTarget }) => move(handle, currentTarget.valueAsNumber)}
          />
        ))}
      </div>
    </div>
  );
}

export function PercentSlider({ label, param, value }: Props & { value: number }): VNode {
  return (
    <div class="slider">
      <span>{label}</span>
      <span class="number muted">{value}%</span>
      <div style={filledBetween(0, (value - 1) / 99)}>
        <input
          type="range"
          aria-label={label}
          aria-valuetext={`${value}%`}
          min={1}
          max={100}
          value={value}
          onInput={({ currentTarget: { value } }) => setParams({ [param]: value === "100" ? undefined : value })}
        />
      </div>
    </div>
  );
}
