// What each test works with: a page, an empty folder, and the scspice command.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { choose, idle, launch, open, PROJECT } from "./browser.js";

const SCSPICE = resolve(process.env.SCSPICE ?? join(PROJECT, "target/debug/scspice"));

/** Asserts that two texts differ only in their spacing, and in their numbers by no more than a relative tolerance. */
export function assertAlike(text, other, tolerance) {
  const NUMBER = /\d+\.?\d*(?:e[-+]?\d+)?/g;
  const words = (whole) => whole.replace(NUMBER, "#").replace(/\s+/g, "");
  assert.equal(words(text), words(other));
  const expected = other.match(NUMBER).map(Number);
  for (const [index, number] of text.match(NUMBER).map(Number).entries()) {
    assert.ok(Math.abs(number - expected[index]) <= tolerance * number, `${number} is not ${expected[index]}`);
  }
}

class Workshop {
  constructor(page, problems, folder) {
    Object.assign(this, { page, problems, folder });
  }

  /** Runs command lines in the folder, and returns what they print. A failure throws. */
  shell(lines) {
    const env = { ...process.env, PATH: `${dirname(SCSPICE)}${delimiter}${process.env.PATH}` };
    return execFileSync("sh", ["-ec", lines], {
      cwd: this.folder,
      env,
      encoding: "utf8",
      stdio: "pipe",
      timeout: 120_000,
    });
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  read(name) {
    return readFileSync(join(this.folder, name), "utf8");
  }

  async choose(...names) {
    await choose(this.page, ...names.map((name) => join(this.folder, name)));
    await idle(this.page);
  }

  /** Types into the field with this label, inside the element with this id, and unfolds it first if need be. */
  async enter(id, label, text) {
    const field = this.page.locator(`#${id}`).getByLabel(label, { exact: true });
    if (!(await field.isVisible())) await this.page.locator(`#${id} summary`).click();
    if ((await field.evaluate((input) => input.tagName)) === "SELECT") {
      await field.selectOption(text);
    } else {
      await field.fill(text);
      await field.press("Enter");
    }
    await idle(this.page);
  }

  text(selector) {
    return this.page.locator(selector).innerText();
  }

  /** Presses a button, and returns the file that it gives. A copy is left in the folder `downloads`. */
  async download(label) {
    const pressed = this.page.getByRole("button", { name: label, exact: true }).click();
    const [download] = await Promise.all([this.page.waitForEvent("download"), pressed]);
    const name = download.suggestedFilename();
    await download.saveAs(join(this.folder, "downloads", name));
    return { name, text: this.read(join("downloads", name)) };
  }

  /** Downloads a file, runs the command lines that the page shows, and asserts that they write the same file. */
  async downloadAsTheCommand(label) {
    const file = await this.download(label);
    this.shell(await this.text("#commands"));
    assert.equal(file.text, this.read(file.name));
    return file;
  }

  /**
   * Like `downloadAsTheCommand` for the library of a fit. A browser rounds exp and log otherwise than this system does,
   * so a fit may end in other last digits. From the page's cell file, the command then gives the page's library.
   */
  async downloadFittedLibrary() {
    const [cell, library] = [await this.download("Cell file"), await this.download("Download library")];
    const [fit, emit] = (await this.text("#commands")).split("\n");
    this.shell(fit);
    assertAlike(cell.text, this.read(cell.name), 1e-3);
    this.write(cell.name, cell.text);
    this.shell(emit);
    assert.equal(library.text, this.read(library.name));
  }

  /** The value that is shown large under a label. */
  figure(id, label) {
    return this.text(`#${id} > div:has(dt:text-is("${label}")) .value`);
  }
}

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

/** A test on a new page. It also fails if the page logs an error or makes a request. */
export function pageTest(name, body, options = {}) {
  test(name, async () => {
    const folder = mkdtempSync(join(tmpdir(), "scspice-page-"));
    mkdirSync(join(folder, "downloads"));
    const { page, problems } = await open(browser, options);
    try {
      await body(new Workshop(page, problems, folder));
      assert.deepEqual(problems, []);
    } finally {
      await page.context().close();
      rmSync(folder, { recursive: true });
    }
  });
}
