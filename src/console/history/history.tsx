import type { VNode } from "preact";
import { instancesOf, type Place } from "../core/repo.js";
import { chosenAmong } from "../ui/instance-choice.js";
import { Activity } from "./activity.js";
import { Changes } from "./changes.js";
import "./history.css";
import { Log } from "./log.js";

export function History({ place }: { place: Place }): VNode {
  const labelmaps = instancesOf(place.repo, "labelmap", "labelarray");
  const name = chosenAmong(labelmaps)?.Base.Name;
  return (
    <div class="history">
      <Log place={place} labelmap={name} />
      {name !== undefined && (
        <div class="stack">
          <Activity place={place} />
          <Changes place={place} labelmaps={labelmaps} name={name} />
        </div>
      )}
    </div>
  );
}
