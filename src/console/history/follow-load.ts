import { useEffect, useState } from "preact/hooks";
import { useLoad, type Loaded } from "../core/load.js";

/** As `useLoad`, and again after each mutation. A mutation waits for the load under way, so steady editing cannot starve it. */
export function useFollowingLoad<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: readonly unknown[],
  mutationId: number,
): Loaded<T> {
  const [followed, setFollowed] = useState(mutationId);
  const loaded = useLoad(load, [...inputs, followed]);
  useEffect(() => void (loaded.isLoading || setFollowed(mutationId)), [loaded, mutationId]);
  return loaded;
}
