// What the README and the docs point to is there.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, it } from "vitest";

const PAGES = globSync(["README.md", "docs/**/*.md"]);

const proseOf = (page: string) => readFileSync(page, "utf8").replace(/^```.*?^```/gms, "");

/** As GitHub makes them. */
function anchorsOf(page: string) {
  const seen = new Map<string, number>();
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const words = heading.replace(/\]\(.*?\)/g, "").toLowerCase();
    const anchor = words.replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");
    const earlier = seen.get(anchor) ?? 0;
    seen.set(anchor, earlier + 1);
    return earlier ? `${anchor}-${earlier}` : anchor;
  });
}

const links = PAGES.flatMap((page) =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([link, path, anchor]) => ({
    shown: `${page} ${link}`,
    target: path ? join(dirname(page), path) : page,
    anchor,
  })),
);

it("links only to files and headings that exist", () => {
  expect(links.length).toBeGreaterThan(PAGES.length);
  const broken = links.filter(
    ({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ shown }) => shown)).toEqual([]);
});

it("names, in docs/extending.md, only files that exist and what they hold", () => {
  const names = [...proseOf("docs/extending.md").matchAll(/`([^` ]+)`/g)].map(([, name]) => name);
  const paths = names.filter((name) => name.includes("/") || name === "errors.ts");
  const found = paths.map((path) => [path, `src/${path}`].find(existsSync));
  expect(paths.filter((_, index) => !found[index])).toEqual([]);
  const files = found.filter((path) => path!.endsWith(".ts"));
  const code = files.map((path) => readFileSync(path!, "utf8")).join();
  const identifiers = names.filter((name) => /^\w+$/.test(name) && /[A-Z]/.test(name));
  expect(identifiers.filter((name) => !new RegExp(`\\b${name}\\b`).test(code))).toEqual([]);
});
