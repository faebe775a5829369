// All that a view shows is in the address, as in #/volume?uuid=3f8c&name=labels, so that it can be shared.
import { signal } from "@preact/signals";

export type Params = Readonly<Record<string, string | undefined>>;

export interface Route {
  readonly view: string;
  readonly params: Params;
}

/** Browsers refuse more than about a hundred changes of the address in ten seconds. */
const REPLACE_AFTER_MS = 200;
let replacing: ReturnType<typeof setTimeout> | undefined;

function routeInAddress(): Route {
  const [, view = "", query = ""] = /^#\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { view, params: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = signal(routeInAddress());

addEventListener("hashchange", () => {
  clearTimeout(replacing);
  route.value = routeInAddress();
});

export function hrefOf(view: string, params: Params = {}): string {
  const pairs = Object.entries(params).flatMap(([name, value]) =>
    value ? [`${name}=${encodeURIComponent(value).replaceAll("%2C", ",")}`] : [],
  );
  return `#/${view}${pairs.length > 0 ? "?" : ""}${pairs.join("&")}`;
}

/** A step that the browser's Back undoes. */
export function goTo(view: string, params: Params = {}): void {
  clearTimeout(replacing);
  history.replaceState(null, "", hrefOf(route.value.view, route.value.params));
  history.pushState(null, "", hrefOf(view, params));
  route.value = routeInAddress();
}

/** Changes some of the view's parameters in place. Undefined removes one. */
export function setParams(changes: Params): void {
  const { view, params } = (route.value = { ...route.value, params: { ...route.value.params, ...changes } });
  clearTimeout(replacing);
  replacing = setTimeout(() => history.replaceState(null, "", hrefOf(view, params)), REPLACE_AFTER_MS);
}
