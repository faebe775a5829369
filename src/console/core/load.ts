import { useEffect, useState } from "preact/hooks";

export interface Loaded<T> {
  /** The last that was loaded, which stays while the next is on its way. */
  readonly value?: T;
  readonly error?: unknown;
  readonly isLoading: boolean;
}

/** Loads again whenever an input changes, and abandons the load before. */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>, inputs: readonly unknown[]): Loaded<T> {
  const [state, setState] = useState<Loaded<T>>({ isLoading: true });
  useEffect(() => {
    const controller = new AbortController();
    const settle = (outcome: Partial<Loaded<T>>): void => {
      if (!controller.signal.aborted) setState({ ...outcome, isLoading: false });
    };
    setState(({ value }) => ({ value, isLoading: true }));
    load(controller.signal).then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error }),
    );
    return () => controller.abort();
  }, inputs);
  return state;
}
