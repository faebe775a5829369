import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { goTo, route } from "../core/route.js";
import { client } from "../core/server.js";
import { attempt } from "../ui/notices.js";

interface Progress {
  readonly what: string;
  readonly share: number;
}

/** Ends in the volume view, on two pieces that wait to be merged. */
export function DemoButton({ isPrimary = false }: { isPrimary?: boolean }): VNode {
  const [progress, setProgress] = useState<Progress>();

  async function load(): Promise<string | void> {
    const { view } = route.value;
    setProgress({ what: "Starting", share: 0 });
    try {
      const { loadDemo } = await import("../../demo/demo.js");
      const demo = await loadDemo(client, (what, done, total) => setProgress({ what, share: done / total }));
      if (route.value.view !== view) return "The demo is loaded, and is among the repos.";
      goTo("volume", { uuid: demo.uuid, name: demo.name, bodies: demo.bodies.join(), pos: demo.position.join() });
    } finally {
      setProgress(undefined);
    }
  }

  return (
    <div class="row">
      <button class={isPrimary ? "primary" : ""} disabled={!!progress} onClick={() => void attempt(load)}>
        Load the demo
      </button>
      {progress && (
        <label class="row muted" aria-live="polite">
          <progress value={progress.share} />
          {progress.what}…
        </label>
      )}
    </div>
  );
}
