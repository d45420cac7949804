// Opens the built page from disk in Chromium, offline. The tests, the benchmark and the picture share this.

import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
export const PAGE = resolve(process.env.SCSPICE_PAGE ?? join(PROJECT, "target/web/scspice.html"));

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  const found = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!found) throw new Error("Chromium is not on the PATH; install it, or set CHROMIUM to its program");
  return found;
}

export function launch() {
  const quiet = ["background-networking", "component-update", "sync", "quic", "gpu"].map((name) => `--disable-${name}`);
  return chromium.launch({ executablePath: findChromium(), args: ["--no-first-run", ...quiet] });
}

/** Waits until the page has started and no work is running. */
export function idle(page) {
  return page.locator("#app:not([hidden]):not(:has(progress))").waitFor();
}

/** A new page. `problems` collects its errors, and any request but for itself. */
export async function open(browser, options = {}, beforeScripts = () => {}) {
  const context = await browser.newContext({ offline: true, viewport: { width: 1400, height: 900 }, ...options });
  const page = await context.newPage();
  page.setDefaultTimeout(120_000);
  const [address, problems] = [pathToFileURL(PAGE).href, []];
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("console", (entry) => entry.type() === "error" && problems.push(entry.text()));
  page.on("request", (request) => {
    if (request.url() !== address && !/^(blob|data):/.test(request.url())) problems.push(`request: ${request.url()}`);
  });
  await page.addInitScript(beforeScripts);
  await page.goto(address);
  await idle(page);
  return { page, problems };
}

/** Chooses files by their paths, and waits for the page to take them in. */
export async function choose(page, ...paths) {
  await page.locator("input[type=file]").setInputFiles(paths);
  await page.locator("#file-list li", { hasText: paths.at(-1).split(/[\\/]/).at(-1) }).waitFor();
}
