import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { dimensionsOf, viewerLink, viewerState, type ViewerState } from "../../client/viewer/link.js";
import { messageOf } from "../../errors.js";
import { useLoad } from "../core/load.js";
import type { Place } from "../core/repo.js";
import { client, SERVER } from "../core/server.js";
import type { Subject } from "./painter.js";

/** A link that carries a token lasts for a day, so one from a page that was left open would have little of it left. */
const RENEWAL_MS = 3_600_000;

type View = Pick<Subject, "camera" | "sources" | "selected" | "picked">;

/** The version's state, turned to what the slice shows. */
function stateAt(
  state: ViewerState,
  { camera, sources: { image, bodies, supervoxels }, selected, picked }: View,
): object {
  const labels = (source: string): object =>
    supervoxels
      ? { source: `${source}/supervoxels`, segments: picked.map(String) }
      : { segments: selected.map(String) };
  return {
    ...state,
    dimensions: dimensionsOf(camera.grid.resolution),
    position: camera.position.map((value) => value + 0.5),
    crossSectionScale: 1 / camera.zoom,
    layers: state.layers.map((layer) =>
      layer.name === bodies?.name ? { ...layer, ...labels(layer.source), notSelectedAlpha: 0.15 } : layer,
    ),
    selectedLayer: { layer: (bodies ?? image)?.name, visible: true },
    layout: bodies ? `${camera.plane}-3d` : camera.plane,
  };
}

export function NeuroglancerLink({ place: { version, node, repo }, ...view }: View & { place: Place }): VNode {
  const [renewals, setRenewals] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setRenewals((count) => count + 1), RENEWAL_MS);
    return () => clearInterval(timer);
  }, []);
  const { value, error } = useLoad(async () => {
    const [{ Viewer = "" }, state] = await Promise.all([
      client.info(),
      viewerState(client, { server: SERVER, version: version.uuid, segments: [] }),
    ]);
    return { viewer: new URL(Viewer), state };
  }, [version.uuid, node.Locked, Object.keys(repo.DataInstances).join(), renewals]);
  return (
    <a
      class="button"
      href={value && viewerLink(value.viewer, stateAt(value.state, view))}
      target="_blank"
      rel="noreferrer"
      title={error === undefined ? "Open this view in Neuroglancer" : messageOf(error)}
    >
      Neuroglancer ↗
    </a>
  );
}
