// From a load to the smallest bank that carries it.

import { gallery } from "./charts.ts";
import { showCommands } from "./commands.ts";
import { byId, fill } from "./dom.ts";
import { showFigures } from "./figures.ts";
import { Form } from "./form.ts";
import { showMessages } from "./messages.ts";
import { type CellFile, type Field, type Reply, replyWith, type Values } from "./protocol.ts";
import { Task } from "./task.ts";

const EXAMPLE: Values = { step: "discharge at 50 W for 10 s", initial: "12 V", "stop-below": "6 V" };

export interface BankEvents {
  onUse(bank: Values): void;
  /** The cell or the load has changed, so a bank that was sized before no longer holds. */
  onOutdated(): void;
}

export class Bank {
  private readonly form = new Form(byId("bank-form"), "Heat, life and spread", { ...EXAMPLE }, () => this.update());
  private readonly task: Task;
  private cell: CellFile | null = null;
  /** The example's load suits few cells, so nothing is sized until the user asks. From then on the answer keeps up. */
  private isWanted = false;
  /** The bank of the present cell and load; null while that is being sized, or if there is none. */
  private answer: Values | null = null;
  /** Whether the user asked for the bank in the library while it was being sized. */
  private isUsePending = false;

  constructor(
    module: WebAssembly.Module,
    fields: Field[],
    private readonly events: BankEvents,
  ) {
    this.task = new Task(module, byId("bank-status"), byId("bank-result"));
    this.task.onRestart = () => this.update();
    this.form.show(fields);
    byId("find-bank").addEventListener("click", () => {
      this.isWanted = true;
      if (!this.answer) void this.update();
    });
    byId("use-bank").addEventListener("click", () => {
      if (this.answer) this.events.onUse(this.answer);
      else this.isUsePending = true;
    });
  }

  show(cell: CellFile | null): void {
    this.cell = cell;
    this.draw(replyWith());
    void this.update();
  }

  private async update(): Promise<void> {
    this.answer = null;
    this.events.onOutdated();
    if (!this.cell || !this.isWanted) return this.task.abandon();
    const reply = await this.task.run("Sizing", { task: "bank", cell: this.cell, values: this.form.values });
    if (reply) this.draw(reply);
  }

  private draw({ figures, summary, galleries, messages, commands, bank }: Reply): void {
    showFigures(byId("bank-figures"), figures);
    byId("bank-summary").textContent = summary;
    fill(byId("bank-plots"), ...galleries.map((plots) => gallery(plots, "bank")));
    this.answer = bank;
    byId("use-bank").hidden = !bank;
    if (bank && this.isUsePending) this.events.onUse(bank);
    this.isUsePending = false;
    showMessages(byId("bank-messages"), this.form.claim(messages), [this.form]);
    showCommands("bank", commands);
  }
}
