// The files that the user chose or dropped. They are read into memory, and go nowhere else.

import { button, byId, element, fill } from "./dom.ts";
import type { InputFile, Role } from "./protocol.ts";

const MAX_FILES = 100;
const MAX_MEBIBYTES = 128;

export interface FileEvents {
  /** Reading takes a while, and what the page shows is out of date from its start. */
  onReading(): void;
  /** `isNewSet` is false if the names are as before, or files were only added or removed. */
  onChange(isNewSet: boolean): void;
  onRefusal(reason: string): void;
}

export class Files {
  all: InputFile[] = [];
  private isAdding = false;
  private readonly picker = byId<HTMLInputElement>("file-input");

  constructor(private readonly events: FileEvents) {
    const takePicked = () => {
      void this.take([...(this.picker.files ?? [])], this.isAdding);
      // Choosing the same file again, once it is mended, must count as a change.
      this.picker.value = "";
      this.isAdding = false;
    };
    this.picker.addEventListener("change", takePicked);
    // Files may have been chosen while the page was starting.
    queueMicrotask(takePicked);
    this.picker.addEventListener("cancel", () => {
      this.isAdding = false;
    });
    byId("add-files").addEventListener("click", () => {
      this.isAdding = true;
      this.picker.click();
    });
    this.acceptDrops();
  }

  /** Lists the files, each with what it was taken for if that is known. */
  show(roles: Role[]): void {
    const row = (file: InputFile, index: number) =>
      element(
        "li",
        {},
        element("span", { class: "name" }, file.name),
        element("span", { class: "aside" }, roles[index] ?? ""),
        button("×", () => this.remove(file), { class: "remove", "aria-label": `Remove ${file.name}` }),
      );
    fill(byId("file-list"), ...this.all.map(row));
    byId("add-files").hidden = this.all.length === 0;
  }

  private remove(file: InputFile): void {
    this.all = this.all.filter((other) => other !== file);
    this.picker.focus();
    this.events.onChange(false);
  }

  private acceptDrops(): void {
    const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files") ?? false;
    document.addEventListener("dragover", (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      document.body.classList.add("dragging");
    });
    document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
    document.addEventListener("drop", (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      document.body.classList.remove("dragging");
      void this.take([...(event.dataTransfer?.files ?? [])], false);
    });
  }

  private async take(chosen: File[], isAdding: boolean): Promise<void> {
    if (chosen.length === 0) return;
    const kept = isAdding ? this.all : [];
    const twin = chosen.find((file) => kept.some((old) => old.name === file.name));
    if (twin) return this.events.onRefusal(`there is a file named ${twin.name} already; remove it, or rename one`);
    const sizes = [...kept.map((file) => file.content.length), ...chosen.map((file) => file.size)];
    if (sizes.length > MAX_FILES || sizes.reduce((sum, size) => sum + size) > MAX_MEBIBYTES * 2 ** 20) {
      const limit = `${MAX_FILES} files and ${MAX_MEBIBYTES} MiB in all`;
      return this.events.onRefusal(`the page takes up to ${limit}; the scspice command takes more`);
    }
    this.events.onReading();
    const read: InputFile[] = [];
    for (const file of chosen) {
      try {
        read.push({ name: file.name, content: new Uint8Array(await file.arrayBuffer()) });
      } catch {
        return this.events.onRefusal(`${file.name} cannot be read; if it is a folder, choose the files in it`);
      }
    }
    const isNewSet = !isAdding && String(read.map((file) => file.name)) !== String(this.all.map((file) => file.name));
    this.all = [...kept, ...read];
    this.events.onChange(isNewSet);
  }
}
