// Each way to a cell, and each file that comes of it, against the command.

import assert from "node:assert/strict";
import { idle } from "./browser.js";
import { discharge, spectrum, VENDOR_LIBRARY } from "./inputs.js";
import { assertAlike, pageTest } from "./workshop.js";

function assertNear(text, expected, tolerance) {
  assert.ok(Math.abs(Number.parseFloat(text) / expected - 1) <= tolerance, `${text} is not near ${expected}`);
}

pageTest("the example's library is the command's, and passes cosim", async (shop) => {
  const { name } = await shop.downloadAsTheCommand("Download library");
  assert.equal(name, "my-cell.lib");
  assert.match(shop.shell("scspice cosim my-cell.toml --lib downloads/my-cell.lib"), /PASS/);
  assert.match(await shop.text("#circuit"), /porous electrode/);
  assert.match(await shop.text("#behaviour-plots"), /data sheet: 25 F, 25 mΩ/);
});

pageTest("every field of a data sheet reaches the cell", async (shop) => {
  const entries = {
    Capacitance: "100 F",
    "ESR at 1 kHz": "18 mOhm",
    Inductance: "20 nH",
    "Tolerance of C": "-10%..30%",
    "Cells in a module": "2",
    "Rated voltage": "5.4 V",
    "ESR in the cold": "50 mOhm",
    "Temperature of that ESR": "-30 C",
    "Thermal resistance": "20 K/W",
    "Heat capacity": "25 J/K",
    "Rated life": "1000 h",
    "Temperature of that life": "65 C",
    "Least voltage": "1 V",
  };
  for (const [label, text] of Object.entries(entries)) await shop.enter("sheet-form", label, text);
  const { text } = await shop.downloadAsTheCommand("Cell file");
  assert.match(text, /\[thermal\][\s\S]*\[life\]|\[life\][\s\S]*\[thermal\]/);

  await shop.page.getByRole("button", { name: "Find the bank" }).click();
  await idle(shop.page);
  assert.match(await shop.figure("bank-figures", "Heat"), /^2\d\.\d °C$/);
  assert.match(await shop.figure("bank-figures", "Life"), /years/);
});

pageTest("a built-in cell gives the command's files in every dialect and form", async (shop) => {
  await shop.page.getByLabel("Built-in").check();
  await shop.enter("pane-built-in", "Cell", "kim-2600f");
  const libraries = new Set();
  for (const form of ["circuit", "grounded"]) {
    await shop.enter("library-form", "Form", form);
    for (const dialect of ["ngspice", "pspice", "ltspice"]) {
      await shop.enter("library-form", "Simulator", dialect);
      libraries.add((await shop.downloadAsTheCommand("Download library")).text);
    }
  }
  assert.equal(libraries.size, 6);
  for (const label of ["LTspice symbol", "KiCad symbol", "Test bench"]) await shop.downloadAsTheCommand(label);

  // A module has nine digits, which show that a browser rounds exp and log otherwise than this system does.
  const module = await shop.download("Verilog-A");
  shop.shell(await shop.text("#commands"));
  assertAlike(module.text, shop.read(module.name), 1e-5);
});

pageTest("a log is fitted at once, and its report says that ngspice did not check it", async (shop) => {
  shop.write("my log.csv", discharge());
  await shop.choose("my log.csv");
  assertNear(await shop.figure("cell-figures", "Capacitance"), 10, 0.02);
  assertNear(await shop.figure("cell-figures", "ESR"), 50, 0.1);
  assert.match(await shop.text("#cell-figures"), /The data alone gives/);
  assert.match(await shop.text("#measured"), /my log\.csv: the error is/);
  await shop.downloadFittedLibrary();
  assert.match(shop.shell("scspice cosim my_log.toml --lib downloads/my_log.lib"), /PASS/);

  await shop.enter("files-form", "Temperature", "30 C");
  const report = await shop.download("Report");
  assert.match(report.text, /NOT VERIFIED/);
  assert.match(report.text, /my log\.csv/);
  shop.shell(await shop.text("#commands"));
  assert.match(shop.read(report.name), /PASS/);
});

pageTest("a figure that the data cannot show is not given as a number", async (shop) => {
  shop.write("slope.csv", discharge({ hasRest: false }));
  await shop.choose("slope.csv");
  assert.equal(await shop.figure("cell-figures", "ESR"), "not measured");
});

pageTest("several spectra are fitted together, each at its own bias", async (shop) => {
  const capacitances = { "low.csv": 10, "high.csv": 13, "middle.csv": 11.5 };
  for (const [name, capacitance] of Object.entries(capacitances)) shop.write(name, spectrum(capacitance));
  await shop.choose(...Object.keys(capacitances));
  await shop.page.locator("#files-form summary").click();
  const biases = shop.page.locator("#files-form").getByRole("group", { name: "Bias of a spectrum" });
  for (const [name, bias] of Object.entries({ "low.csv": "0.5", "high.csv": "2.5", "middle.csv": "1.5" })) {
    await biases.getByLabel(name).fill(bias);
    await biases.getByLabel(name).press("Enter");
  }
  await idle(shop.page);
  assert.equal(await shop.page.locator("#measured .gallery").count(), 3);

  await shop.page.getByRole("button", { name: "Remove high.csv" }).click();
  await idle(shop.page);
  assert.match(await shop.text("#commands"), /fit low.csv middle.csv --bias "0.5,1.5"/);
  await shop.downloadFittedLibrary();
});

pageTest("a dropped cell file is shown, and compared with a measurement that is added", async (shop) => {
  shop.shell("scspice new --capacitance 12 --esr 50m --voltage 2.7 -o plain.toml");
  const dataTransfer = await shop.page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "plain.toml"));
    return transfer;
  }, shop.read("plain.toml"));
  await shop.page.dispatchEvent("header", "drop", { dataTransfer });
  await shop.page.getByRole("heading", { name: "plain", exact: true }).waitFor();
  await shop.downloadAsTheCommand("Download library");

  shop.write("log.csv", discharge());
  const chooser = shop.page.waitForEvent("filechooser");
  await shop.page.getByRole("button", { name: "Add more files" }).click();
  await (await chooser).setFiles(`${shop.folder}/log.csv`);
  await shop.page.getByText("That is poor").waitFor();
  await idle(shop.page);
  assert.equal(await shop.figure("cell-figures", "Capacitance"), "12 F");
});

pageTest("a vendor's library offers its parts, and finds its include", async (shop) => {
  shop.write("vendor.lib", VENDOR_LIBRARY);
  shop.write("values.inc", ".param esr=80m\n");
  await shop.choose("values.inc", "vendor.lib");
  assert.match(await shop.text("#source-errors"), /several parts/);
  await shop.enter("files-form", "Part", "SMALL");
  await shop.enter("files-form", "Rated voltage", "3 V");
  assert.equal(await shop.figure("cell-figures", "ESR"), "80 mΩ");
  await shop.downloadAsTheCommand("Download library");
});

pageTest("a load gives the command's bank, and that bank goes into the library", async (shop) => {
  await shop.page.getByLabel("Built-in").check();
  await shop.enter("pane-built-in", "Cell", "maxwell-25f");
  await shop.enter("bank-form", "Load", "discharge at 80 W for 10 s");
  await shop.enter("bank-form", "Spread between cells", "5%");
  await shop.enter("bank-form", "Balancing resistor", "1k");
  await shop.page.getByRole("button", { name: "Find the bank" }).click();
  await idle(shop.page);
  const printed = shop.shell(await shop.text("#commands"));
  assert.equal(await shop.page.locator("#bank-summary").textContent(), printed);
  const [, series, parallel] = printed.match(/(\d+) in series x (\d+) in parallel/);
  assert.equal(await shop.figure("bank-figures", "Bank"), `${series} × ${parallel}`);

  await shop.page.getByRole("button", { name: "Put this bank in the library" }).click();
  await shop.downloadAsTheCommand("Download library");
  assert.match(
    await shop.text("#commands"),
    new RegExp(`emit .* --series ${series} --parallel ${parallel} --balance 1k`),
  );
});

pageTest("the library never holds the bank of an earlier load or cell", async (shop) => {
  const use = shop.page.getByRole("button", { name: "Put this bank in the library" });
  await shop.page.getByRole("button", { name: "Find the bank" }).click();
  await idle(shop.page);
  const first = await shop.figure("bank-figures", "Bank");
  // The new load takes effect only as its box is left, by the very click that asks for the bank.
  await shop.page.locator("#bank-form").getByLabel("Load", { exact: true }).fill("discharge at 150 W for 10 s");
  await use.click({ delay: 120 });
  await shop.page.locator("#library-summary", { hasText: "A bank of" }).waitFor();
  const second = await shop.figure("bank-figures", "Bank");
  const [series, parallel] = second.split(" × ");
  assert.notEqual(second, first);
  assert.match(await shop.text("#library-summary"), new RegExp(`of ${series} in series and ${parallel} in parallel`));

  await shop.page.getByLabel("Built-in").check();
  await idle(shop.page);
  await shop.download("Download library");
  assert.doesNotMatch(await shop.text("#commands"), /emit .*--series/);
});

pageTest("a current is stated for one file, and another keeps its own", async (shop) => {
  shop.write("logged.csv", discharge({ current: 2 }));
  shop.write("bare.csv", discharge({ current: 0.5, hasCurrent: false }));
  await shop.choose("logged.csv", "bare.csv");
  const current = shop.page.locator("#source-errors fieldset", { hasText: /^Current/ }).getByLabel("bare.csv");
  await current.fill("0.5 A");
  await current.press("Enter");
  await idle(shop.page);
  const capacitance = Number.parseFloat(await shop.figure("cell-figures", "Capacitance"));
  assert.ok(Math.abs(capacitance - 10) < 0.05, `${capacitance}`);
  await shop.downloadFittedLibrary();
});
