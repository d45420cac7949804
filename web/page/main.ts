// Starts the page, and passes each new cell to the parts that show it.

import { Bank } from "./bank.ts";
import { offerCopying, showCommands } from "./commands.ts";
import { byId } from "./dom.ts";
import { compile, Engine } from "./engine.ts";
import { Library } from "./library.ts";
import { ofLevel, showMessages } from "./messages.ts";
import { type Catalogue, message, type Reply, replyWith } from "./protocol.ts";
import { Source } from "./source.ts";
import { Task } from "./task.ts";
import { View } from "./view.ts";

function connect(module: WebAssembly.Module, catalogue: Catalogue): void {
  const task = new Task(module, byId("source-status"), byId("results"));
  const view = new View(module, catalogue.view);
  const library = new Library(module, catalogue.library);
  const bank = new Bank(module, catalogue.bank, {
    onUse: (values) => {
      library.useBank(values);
      byId("download-library").focus();
    },
    onOutdated: () => library.dropSizedBank(),
  });
  const source = new Source(catalogue, makeCell, {
    onReading: forgetCell,
    onRefusal: (reason) => {
      forgetCell();
      show(replyWith(message("error", reason)));
    },
  });

  function forgetCell(): void {
    task.abandon();
    library.awaitCell();
    bank.show(null);
  }

  async function makeCell(): Promise<void> {
    forgetCell();
    const request = source.request();
    if (!request) return show(replyWith());
    const reply = await task.run(
      request.task === "files" ? "Reading and fitting" : "Making the cell",
      request,
      source.inputFiles,
    );
    if (!reply) return;
    if (source.adaptTo(reply)) show(reply);
    else await makeCell();
  }

  function show(made: Reply): void {
    const forms = source.form ? [source.form] : [];
    const messages = source.form?.claim(made.messages) ?? made.messages;
    showMessages(byId("source-errors"), ofLevel(messages, "error"), forms);
    // A note on a data sheet may point to an option of the library, such as the corner.
    if (source.inputFiles.length === 0) forms.push(library.form);
    showMessages(byId("source-warnings"), ofLevel(messages, "warning"), forms);
    showMessages(byId("source-notes"), ofLevel(messages, "note"), forms);
    showCommands("cell", made.commands);
    view.show(made);
    library.show(
      made.cell && { cell: made.cell, files: source.inputFiles, measurementValues: source.form?.values ?? {} },
    );
    bank.show(made.cell);
  }

  task.onRestart = makeCell;
  byId("version").textContent = catalogue.version;
  offerCopying();
  void makeCell();
}

/** Puts files that are dropped while the page starts into its file input, which is read once it has started. */
function keepEarlyDrops(signal: AbortSignal): void {
  const keep = (event: DragEvent) => {
    event.preventDefault();
    if (event.dataTransfer?.files.length) byId<HTMLInputElement>("file-input").files = event.dataTransfer.files;
  };
  document.addEventListener("dragover", (event) => event.preventDefault(), { signal });
  document.addEventListener("drop", keep, { signal });
}

async function start(): Promise<void> {
  const starting = new AbortController();
  keepEarlyDrops(starting.signal);
  const module = await compile(byId("module").textContent ?? "");
  const reply = await new Engine(module).run({ task: "catalogue" });
  if (!reply?.catalogue) throw new Error(reply?.messages[0]?.text);
  starting.abort();
  connect(module, reply.catalogue);
  byId("starting").remove();
  byId("app").hidden = false;
}

start().catch((error) => {
  byId("starting").textContent = `This browser cannot run the page, which needs WebAssembly and workers: ${error}`;
});
