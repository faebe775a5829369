import type { ComponentChildren, VNode } from "preact";
import { useKeys } from "../ui/keys.js";

interface Props {
  /** A key that presses it from anywhere in the view. */
  readonly shortcut: string;
  /** Without one, it is off. */
  readonly onPress: (() => void) | false | undefined;
  readonly isPressed?: boolean;
  /** Its name, if it has no words of its own. */
  readonly title?: string;
  readonly class?: string;
  readonly children?: ComponentChildren;
}

/** A button that shows its shortcut. */
export function KeyButton({ shortcut, onPress, isPressed, children, ...rest }: Props): VNode {
  useKeys({ [shortcut]: onPress, [shortcut.toUpperCase()]: onPress });
  return (
    <button
      {...rest}
      aria-label={rest.title}
      disabled={!onPress}
      aria-pressed={isPressed}
      aria-keyshortcuts={shortcut}
      onClick={onPress || undefined}
    >
      {children}
      <kbd aria-hidden>{shortcut.toUpperCase()}</kbd>
    </button>
  );
}
