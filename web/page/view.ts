// The cell as it is shown: figures, plots, circuit and notes.

import { gallery, picture } from "./charts.ts";
import { byId, element, fill, folded } from "./dom.ts";
import { showFigures } from "./figures.ts";
import { Form } from "./form.ts";
import { ofLevel, showMessages } from "./messages.ts";
import { type Field, type Reply, replyWith } from "./protocol.ts";
import { Task } from "./task.ts";

export class View {
  private readonly form = new Form(byId("view-form"), "Change what is plotted", {}, () => this.update());
  private readonly task: Task;
  private made = replyWith();

  constructor(module: WebAssembly.Module, fields: Field[]) {
    this.task = new Task(module, byId("view-status"), byId("behaviour"));
    this.task.onRestart = () => this.update();
    this.form.show(fields);
  }

  /** Shows what making the cell gave, and then works out the rest. */
  show(made: Reply): void {
    this.made = made;
    byId("cell-name").textContent = made.cell?.name ?? "No cell yet";
    byId("results").classList.toggle("without-cell", !made.cell);
    byId("measured").hidden = made.galleries.length === 0;
    byId("measured-title").textContent = made.cell ? "Against the measurement" : "The measurement";
    const printout = () => element("pre", { tabindex: "0" }, made.printout);
    fill(
      byId("measured-plots"),
      ...made.galleries.map((plots, index) => gallery(plots, `measured ${index}`)),
      made.printout !== "" && folded("fit", "The numbers in full", printout),
    );
    void this.update();
  }

  private async update(): Promise<void> {
    const { cell, figures: fitted } = this.made;
    if (!cell) return this.task.abandon();
    const reply = await this.task.run("Simulating", { task: "view", cell, values: this.form.values });
    if (!reply) return;
    byId("cell-summary").textContent = reply.summary;
    // A fit knows its capacitance and ESR beside the data's own, which says more than the cell's file does.
    const others = reply.figures.filter((figure) => fitted.every((known) => known.label !== figure.label));
    showFigures(byId("cell-figures"), [...fitted, ...others]);
    fill(byId("behaviour-plots"), ...reply.galleries.map((plots) => gallery(plots, "behaviour")));
    const printout = () => element("pre", { tabindex: "0" }, reply.printout);
    fill(
      byId("circuit"),
      reply.circuit !== null && element("div", { class: "circuit", tabindex: "0" }, picture(reply.circuit)),
      reply.printout !== "" && folded("parameters", "Parameters and time constants", printout),
    );
    const messages = this.form.claim(reply.messages);
    showMessages(byId("view-warnings"), ofLevel(messages, "error", "warning"), [this.form]);
    showMessages(byId("view-notes"), ofLevel(messages, "note"), [this.form]);
  }
}
