import { effect, signal, type Signal } from "@preact/signals";

/** A browser may refuse all storage. The value then lasts as long as the page. */
function kept(storage: () => Storage, name: string): Signal<string> {
  const [key, value] = [`labelvault.${name}`, signal("")];
  try {
    value.value = storage().getItem(key) ?? "";
    effect(() => storage().setItem(key, value.value));
    // Another tab has changed it.
    addEventListener("storage", (event) => event.key === key && (value.value = storage().getItem(key) ?? ""));
  } catch {
    return value;
  }
  return value;
}

export const userName = kept(() => localStorage, "user");
/** "light", "dark", or empty for the system's. */
export const theme = kept(() => localStorage, "theme");
/** For a server that has [auth]. */
export const token = kept(() => localStorage, `token.${new URL(".", location.href).pathname}`);
export const adminToken = kept(() => sessionStorage, "admin-token");
