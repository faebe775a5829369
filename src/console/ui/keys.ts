import { useLayoutEffect, useRef } from "preact/hooks";

const TYPING = "input:not([type=checkbox], [type=radio], [type=range]), textarea, select, dialog *";

/** Single keys, by `KeyboardEvent.key`, that work anywhere in a view but in its fields. */
export function useKeys(actions: Readonly<Record<string, (() => unknown) | false | undefined>>): void {
  const latest = useRef(actions);
  latest.current = actions;
  useLayoutEffect(() => {
    const press = (event: KeyboardEvent): void => {
      const action = latest.current[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey || (event.target as Element).matches(TYPING))
        return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  }, []);
}
