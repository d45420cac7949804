// The keyboard, labels, pointing, a narrow screen and dark mode.

import assert from "node:assert/strict";
import { discharge } from "./inputs.js";
import { pageTest } from "./workshop.js";

pageTest("the keyboard alone leads to a library", async ({ page }) => {
  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowRight");
  for (let presses = 0; (await page.evaluate(() => document.activeElement.id)) !== "download-library"; presses++) {
    assert.ok(presses < 12, "the button was not reached");
    await page.keyboard.press("Tab");
  }
  const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("Enter")]);
  assert.equal(download.suggestedFilename(), "kim-2600f.lib");
});

pageTest("a plot is read by keys and by pointing", async ({ page }) => {
  const chart = page.locator("#behaviour .chart").first();
  await chart.press("Home");
  assert.match(await chart.locator("output").innerText(), /^at 0 s\n2\.7 V model\n2\.7 V data sheet/);
  await chart.hover();
  const [time, , plain] = (await chart.locator("output").innerText()).match(/(?<=^at |^)[\d.]+/gm).map(Number);
  // The example is 25 F behind 25 mOhm, and is discharged at 2 A.
  assert.ok(time > 5 && Math.abs(plain - (2.65 - (2 * time) / 25)) < 2e-3, `${plain} V at ${time} s`);
});

pageTest(
  "on a narrow, dark screen every control has a label, and nothing sticks out",
  async (shop) => {
    const names = ["a_measurement_with_a_very_long_name_that_has_no_spaces_in_it_at_all.csv", "other.csv"];
    for (const [index, name] of names.entries()) shop.write(name, discharge({ current: index + 1 }));
    await shop.choose(...names);
    for (const summary of await shop.page.locator("summary:visible").all()) await summary.click();
    const found = await shop.page.evaluate(() => {
      const brightness = (colour) => Number(colour.match(/\d+/g)[1]);
      const controls = [...document.querySelectorAll("input, select")];
      return {
        unlabelled: controls.filter((control) => !control.labels[0]?.textContent.trim()).map((control) => control.id),
        width: document.documentElement.scrollWidth,
        isCardDark: brightness(getComputedStyle(document.querySelector(".card")).backgroundColor) < 60,
        isPlotTextLight: brightness(getComputedStyle(document.querySelector(".chart text")).fill) > 200,
      };
    });
    assert.deepEqual(found, { unlabelled: [], width: 360, isCardDark: true, isPlotTextLight: true });
  },
  { viewport: { width: 360, height: 740 }, colorScheme: "dark" },
);
