import type { VNode } from "preact";
import type { InstanceInfo } from "../../client/answers.js";
import { goTo, route, type Params } from "../core/route.js";

/** The one that the address names, or else the first. */
export function chosenAmong(instances: readonly InstanceInfo[]): InstanceInfo | undefined {
  return instances.find(({ Base }) => Base.Name === route.value.params.name) ?? instances.at(0);
}

/** With one instance there is nothing to choose. Another begins afresh, at the same version. */
export function InstanceChoice({
  instances,
  here,
}: {
  instances: readonly InstanceInfo[];
  here: Params;
}): VNode | null {
  if (instances.length < 2) return null;
  return (
    <select
      aria-label="Instance"
      value={chosenAmong(instances)?.Base.Name}
      onChange={({ currentTarget }) => goTo(route.value.view, { ...here, name: currentTarget.value })}
    >
      {instances.map(({ Base: { Name } }) => (
        <option key={Name} value={Name}>
          {Name}
        </option>
      ))}
    </select>
  );
}
