// The console in Chromium. CHROMIUM names the browser if it is not on the path, and SCREENSHOTS a folder for pictures.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { chromium, type Browser, type BrowserContextOptions, type Locator, type Page } from "playwright-core";
import { afterEach, expect } from "vitest";
import { atEnd } from "../support/folders.js";
import type { TestServer } from "../support/server.js";

/** Only a hang takes this long, even with software rendering on a busy machine. */
export const PATIENCE = { timeout: 90_000 };

let launching: Promise<Browser> | undefined;
const pages: Page[] = [];
/** What the browser has logged as errors. A test that expects one takes it out. */
export const logged: string[] = [];

atEnd(async () => (await launching)?.close());
afterEach(async () => {
  await Promise.all(pages.splice(0).map((page) => page.context().close()));
  expect(logged.splice(0)).toEqual([]);
});

/** In a window of its own, of a small laptop's size. `route` is what follows `#/`. */
export async function openConsole(server: TestServer, route = "", options: BrowserContextOptions = {}): Promise<Page> {
  const browser = await (launching ??= chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
  }));
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options });
  pages.push(page);
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on(
    "console",
    (message) => message.type() === "error" && logged.push(`${message.text()} ${message.location().url}`),
  );
  page.on("pageerror", (error) => logged.push(String(error.stack)));
  await page.goto(`${server.url}/#/${route}`);
  return page;
}

/** As `expect`, for a value that has yet to come. */
export function eventually<T>(read: () => T | Promise<T>) {
  return expect.poll(read, PATIENCE);
}

export function textOf(locator: Locator) {
  return eventually(async () => (await locator.allInnerTexts()).join("\n"));
}

export async function screenshot(page: Page, name: string): Promise<void> {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}
