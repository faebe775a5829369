// What came of an action, in a corner of the page.
import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { messageOf } from "../../errors.js";

const SHOWN_MS = 6000;

interface Notice {
  readonly text: string;
  /** It stays until it is closed, or the next action. */
  readonly isFailure?: boolean;
}

const notice = signal<Notice | undefined>(undefined);

export function tell(text: string): void {
  const own = (notice.value = { text });
  setTimeout(() => notice.value === own && (notice.value = undefined), SHOWN_MS);
}

/** Runs an action, and shows the text that it gives or the reason why it failed. Gives whether it worked. */
export async function attempt(action: () => Promise<string | void>): Promise<boolean> {
  notice.value = undefined;
  try {
    const text = await action();
    if (text) tell(text);
    return true;
  } catch (error) {
    notice.value = { text: messageOf(error), isFailure: true };
    return false;
  }
}

export function Notices(): VNode {
  const { text, isFailure } = notice.value ?? {};
  return (
    <div class="notices" role="status">
      {text && (
        <p class={isFailure ? "failure" : ""}>
          {text}
          <button class="quiet" aria-label="Close" onClick={() => (notice.value = undefined)}>
            ×
          </button>
        </p>
      )}
    </div>
  );
}
