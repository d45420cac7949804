// Bad input, cancelled work, and text that tries to be markup or a command.

import assert from "node:assert/strict";
import { existsSync, truncateSync } from "node:fs";
import { choose, idle } from "./browser.js";
import { discharge, spectrum } from "./inputs.js";
import { pageTest } from "./workshop.js";

const canDownload = (shop) => shop.page.getByRole("button", { name: "Download library" }).isEnabled();

pageTest("a bad value has its message at its field, and the other values stay", async (shop) => {
  await shop.enter("sheet-form", "Rated voltage", "3 V");
  await shop.enter("sheet-form", "Capacitance", "25 V");
  const field = shop.page.locator("#sheet-form").getByLabel("Capacitance", { exact: true });
  assert.equal(await field.getAttribute("aria-invalid"), "true");
  assert.match(await shop.text(`#${await field.getAttribute("aria-describedby")}`), /25 V/);
  assert.equal(await canDownload(shop), false);
  await shop.enter("sheet-form", "Capacitance", "50 F");
  assert.equal(await shop.figure("cell-figures", "Rated voltage"), "3 V");
  assert.equal(await field.getAttribute("aria-invalid"), null);
});

pageTest("a download right after an edit has that edit", async (shop) => {
  await shop.page.locator("#sheet-form").getByLabel("Name").fill("edited");
  assert.equal((await shop.downloadAsTheCommand("Download library")).name, "edited.lib");
});

pageTest("a download while a file is still being read is of that file", async (shop) => {
  const download = shop.page.waitForEvent("download");
  await shop.page.evaluate((text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "fresh.csv"));
    document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    document.getElementById("download-library").click();
  }, discharge());
  assert.equal((await download).suggestedFilename(), "fresh.lib");
});

pageTest("bad files get a message, and the page goes on", async (shop) => {
  const files = {
    "empty.csv": "",
    "words.txt": "nothing to see\nhere\n",
    "binary.xlsx": Buffer.from(Array.from({ length: 4000 }, (_, index) => (index * 37) % 256)),
    "broken.toml": "format = 1\nname = [\n",
    "circular.lib": ".include circular.lib\n",
    "deep.lib": `.subckt a 1 2\nC1 1 2 {${"(".repeat(20_000)}1${")".repeat(20_000)}}\n.ends\n`,
  };
  for (const [name, content] of Object.entries(files)) {
    shop.write(name, content);
    await shop.choose(name);
    const error = await shop.text("#source-errors");
    assert.ok(error.includes(name), error);
    assert.equal(await canDownload(shop), false);
  }
  shop.write("huge.csv", "");
  truncateSync(`${shop.folder}/huge.csv`, 129 * 2 ** 20);
  await shop.page.locator("input[type=file]").setInputFiles(`${shop.folder}/huge.csv`);
  await shop.page.getByText("128 MiB").waitFor();

  await shop.page.getByLabel("Data sheet", { exact: true }).check();
  assert.equal((await shop.download("Download library")).name, "my-cell.lib");
});

pageTest("what the reader asks for is a control beside its message, and holds for that file only", async (shop) => {
  for (const name of ["first.csv", "second.csv"]) shop.write(name, discharge({ current: 2, hasCurrent: false }));
  await shop.choose("first.csv");
  await shop.enter("source-errors", "Current", "2 A");
  assert.match(await shop.figure("cell-figures", "Capacitance"), /^(9\.9|10\.0|10 )/);
  assert.equal(await shop.page.evaluate(() => document.activeElement.value), "2 A");
  await shop.downloadFittedLibrary();

  await shop.choose("second.csv");
  assert.equal(await canDownload(shop), false);
});

pageTest("a fit shows its progress and can be cancelled, and the next one works", async (shop) => {
  const names = Array.from({ length: 12 }, (_, index) => `long${index}.csv`);
  for (const [index, name] of names.entries()) shop.write(name, spectrum(10 + index / 100, 2000));
  await choose(shop.page, ...names.map((name) => `${shop.folder}/${name}`));
  await shop.page.locator("#source-status progress[value]").waitFor();
  const ended = Promise.any(shop.page.workers().map((worker) => new Promise((done) => worker.on("close", done))));
  await shop.page.locator("#source-status").getByRole("button", { name: "Cancel" }).click();
  await ended;
  assert.match(await shop.text("#source-status"), /Cancelled/);
  assert.equal(await shop.page.locator("#file-list li").count(), names.length);
  assert.equal(await canDownload(shop), false);

  shop.write("short.csv", spectrum(10));
  await shop.choose("short.csv");
  assert.equal((await shop.download("Download library")).name, "short.lib");
});

pageTest("a user's text stays text, in the page, the report and the command line", async (shop) => {
  const markup = `<img src=x onerror="document.title='run'">`;
  const name = `-${markup} $(touch run) \`touch run\`.csv`;
  shop.write(name, discharge());
  await shop.choose(name);
  assert.ok((await shop.text("#file-list")).includes(name));
  assert.match(await shop.text("#measured .chart >> nth=0"), /<img src=x/);
  await shop.downloadFittedLibrary();
  assert.equal(existsSync(`${shop.folder}/run`), false);
  assert.doesNotMatch((await shop.download("Report")).text, /<img/);
  assert.equal(await shop.page.locator("img").count(), 0);

  const cell = shop.shell("scspice new --capacitance 12 --esr 50m --voltage 2.7");
  shop.write("cell.toml", cell.replace(/^source = .*$/m, `source = ${JSON.stringify(markup)}`));
  await shop.choose("cell.toml");
  assert.ok((await shop.text("#cell-summary")).includes(markup));
  await shop.enter("library-form", "Cells in series", markup);
  assert.equal(await shop.page.locator("img").count(), 0);
});

pageTest("the page's policy refuses a connection", async (shop) => {
  const directive = await shop.page.evaluate(
    () =>
      new Promise((resolve) => {
        document.addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
        fetch("data:,anything").then(
          () => resolve("allowed"),
          () => {},
        );
      }),
  );
  assert.equal(directive, "connect-src");
  await idle(shop.page);
  shop.problems.length = 0;
});
