import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { refusal } from "../core/server.js";
import { access, logIn, logOut } from "../core/session.js";
import { Dialog } from "../ui/dialog.js";
import { Failure } from "../ui/parts.js";

function TokenField(): VNode {
  return (
    <label class="field">
      Your token. This browser keeps it until you log out.
      <input name="token" type="password" autocomplete="off" required />
    </label>
  );
}

/** In place of every view, on a server that shows nothing without a token. */
export function LoginPage(): VNode {
  const [error, setError] = useState<unknown>(refusal.value || undefined);
  const submit = (event: Event): void => {
    event.preventDefault();
    logIn(new FormData(event.target as HTMLFormElement).get("token") as string).catch(setError);
  };
  return (
    <form class="card stack login" aria-label="Log in" onSubmit={submit}>
      <h1>Log in to labelvault</h1>
      <TokenField />
      {error !== undefined && <Failure error={error} />}
      <p class="muted">
        An administrator makes one with <code>dvid token create</code>, or your institute's provider gives it.
      </p>
      <div class="row end">
        <button class="primary">Log in</button>
      </div>
    </form>
  );
}

export function LoginButton(): VNode | null {
  const [isOpen, setOpen] = useState(refusal.value !== "");
  const { Required, Bearer } = access.value;
  if (!Required) return null;
  if (Bearer)
    return (
      <button class="session" title={`Your role is ${Bearer.Role}`} onClick={logOut}>
        Log out
      </button>
    );
  return (
    <>
      <button class="session" onClick={() => setOpen(true)}>
        Log in
      </button>
      {isOpen && (
        <Dialog title="Log in" action="Log in" onSubmit={({ token }) => logIn(token)} onClose={() => setOpen(false)}>
          {refusal.value && <Failure error={refusal.value} />}
          <TokenField />
        </Dialog>
      )}
    </>
  );
}
