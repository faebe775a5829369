// What a server with no repo shows.
import type { VNode } from "preact";
import { DemoButton } from "./demo-button.js";

const IMPORTS = [
  ["A volume in HDF5, Zarr, TIFF or precomputed", "dvid import labels.h5 --voxel-size 8,8,8"],
  ["Supervoxels, with their agglomeration", "dvid import supervoxels.h5 --mapping agglomeration.csv"],
  ["A whole repo from a DVID, with every version", "dvid repo import http://old-dvid:8000 UUID"],
] as const;

export function Welcome(): VNode {
  return (
    <div class="page welcome">
      <h1>This server has no data yet</h1>
      <section class="card stack">
        <h2>Try it on synthetic neurons</h2>
        <p class="muted">
          The demo is generated here in a few seconds, with nothing to download. It opens on two pieces of one neuron:
          merge them, see the mesh join, and undo it.
        </p>
        <DemoButton isPrimary />
      </section>
      <section class="card stack">
        <h2>Import your own</h2>
        {IMPORTS.map(([what, command]) => (
          <div key={what} class="field">
            {what}
            <pre>{command}</pre>
          </div>
        ))}
        <p class="muted">
          Run one in a shell, then reload this page. <code>dvid help import</code> gives the options.
        </p>
      </section>
    </div>
  );
}
