import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Failure } from "./parts.js";

interface Props {
  readonly title: string;
  /** The word on the button. */
  readonly action: string;
  /** Gets the fields by their names. If it fails, the dialog stays open with the reason. */
  readonly onSubmit: (fields: Readonly<Record<string, string>>) => unknown;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

/** A form that is open for as long as it is rendered. */
export function Dialog({ title, action, onSubmit, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [{ error, isBusy }, setState] = useState<{ error?: unknown; isBusy?: boolean }>({});
  useEffect(() => dialog.current?.showModal(), []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    setState({ isBusy: true });
    try {
      await onSubmit(Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Record<string, string>);
      dialog.current?.close();
    } catch (error) {
      setState({ error });
    }
  }

  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={(event) => void submit(event)}>
        <h2>{title}</h2>
        {children}
        {error !== undefined && <Failure error={error} />}
        <div class="row end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class="primary" disabled={isBusy}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
