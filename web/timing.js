// Times the page in a new Chromium: opening it, then fitting the files that are named. Prints seconds as JSON.
// Usage: node timing.js [FILE...]

import { choose, idle, launch, open } from "./tests/browser.js";

const browser = await launch();
const { page } = await open(browser, {}, () => {
  // Polling from outside would add up to half a second, so the page's own clock is read as each part changes.
  window.changedAt = {};
  new MutationObserver((changes) => {
    for (const { target } of changes)
      if (target.id && target.textContent) window.changedAt[target.id] = performance.now();
  }).observe(document, { childList: true, subtree: true });
  addEventListener("change", () => Object.assign(window.changedAt, { chosen: performance.now() }), true);
});
const secondsUntil = async (ids, start) => {
  const times = await page.evaluate(() => window.changedAt);
  return (Math.max(...ids.map((id) => times[id])) - (times[start] ?? 0)) / 1000;
};
const EVERYTHING = ["behaviour-plots", "library-summary"];
const result = { open: await secondsUntil(EVERYTHING) };
const files = process.argv.slice(2);
if (files.length > 0) {
  await choose(page, ...files);
  await idle(page);
  if (await page.locator("#download-library").isDisabled()) throw new Error(await page.innerText("#source-errors"));
  result.fit = await secondsUntil(["measured-plots"], "chosen");
  result.library = await secondsUntil(EVERYTHING, "chosen");
}
console.log(JSON.stringify(result));
await browser.close();
