// The second step: the library, and the files that go with it.

import { showCommands } from "./commands.ts";
import { button, byId, fill, save } from "./dom.ts";
import { Form } from "./form.ts";
import { showMessages } from "./messages.ts";
import type { CellFile, DownloadKind, Field, InputFile, Reply, TextFile, Values } from "./protocol.ts";
import { Task } from "./task.ts";

const EXTRAS: [DownloadKind, string][] = [
  ["ltspice-symbol", "LTspice symbol"],
  ["kicad-symbol", "KiCad symbol"],
  ["bench", "Test bench"],
  ["verilog-a", "Verilog-A"],
  ["report", "Report"],
];

/** A cell, with the measurements that its report shows. */
export interface Subject {
  cell: CellFile;
  files: InputFile[];
  measurementValues: Values;
}

export class Library {
  readonly form = new Form(
    byId("library-form"),
    "Bank, accuracy and corner",
    { dialect: "ltspice", form: "grounded" },
    () => this.update(),
  );
  private readonly task: Task;
  private readonly extraTask: Task;
  private subject: Subject | null = null;
  private isAwaitingCell = false;
  private file: TextFile | null = null;
  /** The values of the form that came from sizing a bank. */
  private sizedBank: Values | null = null;
  /** A click that came while the cell or the library was being made. It is served once that is done. */
  private queuedClick: (() => void) | null = null;

  constructor(module: WebAssembly.Module, fields: Field[]) {
    this.task = new Task(module, byId("library-status"));
    this.task.onRestart = () => this.update();
    this.extraTask = new Task(module, byId("extra-status"));
    this.form.show(fields);
    byId("download-library").addEventListener("click", () => this.whenReady((_, library) => save(library)));
    const saveCell = ({ cell }: Subject) => save({ name: `${cell.name}.toml`, text: cell.text });
    fill(
      byId("extras"),
      ...EXTRAS.map(([kind, label]) => button(label, () => this.whenReady((subject) => this.saveExtra(subject, kind)))),
      button("Cell file", () => (this.subject ? saveCell(this.subject) : this.whenReady(saveCell))),
    );
  }

  /** The cell is being made anew, so the library at hand must not be given out. */
  awaitCell(): void {
    this.subject = null;
    this.isAwaitingCell = true;
    void this.update();
  }

  show(subject: Subject | null): void {
    this.subject = subject;
    this.isAwaitingCell = false;
    void this.update();
  }

  useBank(bank: Values): void {
    this.sizedBank = bank;
    this.form.set(bank);
  }

  /** Goes back to one cell, unless the user has changed the bank since it was sized. */
  dropSizedBank(): void {
    const entries = Object.entries(this.sizedBank ?? {});
    this.sizedBank = null;
    if (entries.length === 0 || entries.some(([flag, value]) => this.form.values[flag] !== value)) return;
    this.form.set(Object.fromEntries(entries.map(([flag]) => [flag, ""])));
  }

  private whenReady(action: (subject: Subject, library: TextFile) => void): void {
    if (this.subject && this.file) action(this.subject, this.file);
    else this.queuedClick = () => this.whenReady(action);
  }

  private async update(): Promise<void> {
    this.file = null;
    this.extraTask.abandon();
    fill(byId("extra-messages"));
    showCommands("extra", []);
    showCommands("library", []);
    byId("library-summary").textContent = "";
    this.allowDownloads(this.subject !== null || this.isAwaitingCell);
    if (!this.subject) {
      fill(byId("library-messages"));
      return this.task.abandon();
    }
    const reply = await this.request(this.task, "Making the library", this.subject, "library");
    if (!reply) return;
    this.file = reply.download;
    byId("library-summary").textContent = reply.summary;
    showMessages(byId("library-messages"), this.form.claim(reply.messages), [this.form]);
    showCommands("library", reply.commands);
    this.allowDownloads(this.file !== null);
    const click = this.queuedClick;
    this.queuedClick = null;
    click?.();
  }

  private allowDownloads(isAllowed: boolean): void {
    if (!isAllowed) this.queuedClick = null;
    byId<HTMLButtonElement>("download-library").disabled = !isAllowed;
    for (const extra of byId("extras").querySelectorAll("button")) extra.disabled = !isAllowed;
    // The cell file needs no library.
    if (this.subject) byId("extras").lastElementChild?.removeAttribute("disabled");
  }

  private async saveExtra(subject: Subject, kind: DownloadKind): Promise<void> {
    this.extraTask.onRestart = () => this.saveExtra(subject, kind);
    const reply = await this.request(this.extraTask, "Making the file", subject, kind);
    if (!reply) return;
    showMessages(byId("extra-messages"), reply.messages, [this.form]);
    showCommands("extra", reply.commands);
    if (reply.download) save(reply.download);
  }

  private request(task: Task, doing: string, subject: Subject, kind: DownloadKind): Promise<Reply | null> {
    const { cell, files, measurementValues } = subject;
    const request = { task: "download", cell, kind, values: this.form.values, measurementValues } as const;
    return task.run(doing, request, kind === "report" ? files : []);
  }
}
