// The first step: where the cell comes from.

import { byId, element, fill } from "./dom.ts";
import { type FileEvents, Files } from "./files.ts";
import { Form } from "./form.ts";
import type { Catalogue, Field, InputFile, Reply, Request, Values } from "./protocol.ts";

const WAYS = ["data-sheet", "built-in", "files"] as const;
type Way = (typeof WAYS)[number];

/** The page opens on this made-up part. */
const EXAMPLE: Values = {
  capacitance: "25 F",
  voltage: "2.7 V",
  esr: "25 mOhm",
  leakage: "50 uA",
  name: "my-cell",
  typical: "on",
};

export class Source {
  private way: Way = "data-sheet";
  private readonly files: Files;
  private readonly sheetForm: Form;
  private readonly filesForm: Form;
  private readonly cellList = byId<HTMLSelectElement>("built-in-cell");
  /** What the files' form was last drawn for. It is drawn anew only when that changes, which keeps what is being typed. */
  private filesLayout = "";

  constructor(
    private readonly catalogue: Catalogue,
    private readonly onChange: () => void,
    { onReading, onRefusal }: Omit<FileEvents, "onChange">,
  ) {
    this.sheetForm = new Form(byId("sheet-form"), "More from the data sheet", { ...EXAMPLE }, onChange);
    this.sheetForm.show(catalogue.dataSheet);
    this.filesForm = new Form(byId("files-form"), "Options for these files", {}, onChange);
    this.files = new Files({
      onReading,
      onChange: (isNewSet) => this.takeFiles(isNewSet),
      onRefusal: (reason) => {
        this.showPane("files");
        onRefusal(reason);
      },
    });
    const option = (cell: Catalogue["cells"][number]) =>
      element("option", { value: cell.name }, `${cell.name}: ${cell.rating}`);
    fill(this.cellList, ...catalogue.cells.map(option));
    this.cellList.addEventListener("change", onChange);
    for (const way of WAYS) byId(`way-${way}`).addEventListener("change", () => this.choose(way));
  }

  /** The form of the way that is chosen, if it has one. */
  get form(): Form | undefined {
    return { "data-sheet": this.sheetForm, "built-in": undefined, files: this.filesForm }[this.way];
  }

  get inputFiles(): InputFile[] {
    return this.way === "files" ? this.files.all : [];
  }

  /** What makes the cell; null while there are no files to make it from. */
  request(): Request | null {
    if (this.way === "files" && this.files.all.length === 0) return null;
    return { task: this.way, values: this.form?.values ?? { cell: this.cellList.value } };
  }

  /**
   * Offers the fields that suit what the files turned out to be. Returns false if the reply does not count, because
   * its request gave a file that was just added the values of another.
   */
  adaptTo({ roles, parts }: Reply): boolean {
    if (this.way !== "files" || roles.length === 0) return true;
    this.files.show(roles);
    const { catalogue, filesForm } = this;
    const measured = this.files.all.filter((_, index) => roles[index] === "measurement").map((file) => file.name);
    const layout = JSON.stringify([roles, parts, measured]);
    if (layout === this.filesLayout) return true;
    this.filesLayout = layout;
    const withParts = (field: Field): Field =>
      field.flag === "subckt" && parts.length > 0
        ? { ...field, kind: "choice", words: parts, hint: parts.length > 1 ? "choose one" : "the only one" }
        : field;
    const cellFields = roles.includes("library") ? catalogue.import.map(withParts) : catalogue.fit;
    const before = JSON.stringify(filesForm.values);
    this.realign(measured);
    filesForm.show([...(roles.includes("cell") ? [] : cellFields), ...(measured.length ? catalogue.measurement : [])]);
    return JSON.stringify(filesForm.values) === before;
  }

  private choose(way: Way): void {
    this.showPane(way);
    this.onChange();
  }

  private showPane(way: Way): void {
    this.way = way;
    byId<HTMLInputElement>(`way-${way}`).checked = true;
    for (const other of WAYS) byId(`pane-${other}`).hidden = other !== way;
  }

  private takeFiles(isNewSet: boolean): void {
    const names = this.files.all.map((file) => file.name);
    // A current that was stated for one measurement must not pass silently to another.
    if (isNewSet || names.length === 0) {
      this.filesForm.values = {};
      this.filesForm.show([]);
      this.filesLayout = "";
    }
    this.realign(this.filesForm.fileNames.filter((name) => names.includes(name)));
    this.files.show([]);
    this.choose("files");
  }

  /** Keeps each file's own values with that file when the list of measurements changes. */
  private realign(names: string[]): void {
    const { values, fileNames: before } = this.filesForm;
    this.filesForm.fileNames = names;
    if (String(names) === String(before)) return;
    for (const { flag, kind } of this.catalogue.measurement) {
      const held = values[flag]?.split(",");
      if (kind !== "per-file" || !held) continue;
      const moved = names.map((name) => held[before.indexOf(name)] ?? "");
      values[flag] = moved.some((text) => text !== "") ? moved.join(",") : "";
    }
  }
}
