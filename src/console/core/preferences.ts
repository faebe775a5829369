import { effect, signal, type Signal } from "@preact/signals";

/** A browser may refuse all storage. The value then lasts as long as the page. */
function kept(storage: () => Storage, name: string): Signal<string> {
  const [key, value] = [`labelvault.${name}`, signal("")];
  try {
    value.value = storage().getItem(key) ?? "";
    effect(() => storage().setItem(key, value.value));
  } catch {
    return value;
  }
  return value;
}

export const userName = kept(() => localStorage, "user");
/** "light", "dark", or empty for the system's. */
export const theme = kept(() => localStorage, "theme");
export const adminToken = kept(() => sessionStorage, "admin-token");
