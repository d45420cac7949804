// Work that the user can watch and cancel.

import { button, element, fill } from "./dom.ts";
import { Engine } from "./engine.ts";
import { type InputFile, message, type Reply, type Request, replyWith } from "./protocol.ts";

export class Task {
  private readonly engine: Engine;
  private runCount = 0;

  /** `status` holds a progress bar while the task runs, and `result` is marked as out of date. */
  constructor(
    module: WebAssembly.Module,
    private readonly status: HTMLElement,
    private readonly result?: HTMLElement,
  ) {
    this.engine = new Engine(module);
  }

  /** The reply, which is a note if the user cancelled; or null if the task was replaced or abandoned. */
  async run(doing: string, request: Request, files: InputFile[] = []): Promise<Reply | null> {
    const thisRun = ++this.runCount;
    const bar = element("progress", { "aria-label": doing });
    const cancel = button("Cancel", () => this.engine.cancel());
    fill(this.status, element("span", {}, `${doing}…`), bar, cancel);
    this.result?.setAttribute("aria-busy", "true");
    const reply = await this.engine.run(request, files, (share) => {
      bar.value = share;
    });
    if (thisRun !== this.runCount) return null;
    this.clear();
    if (reply) return reply;
    const again = button("Start again", () => this.onRestart());
    fill(this.status, element("span", {}, "Cancelled."), again);
    again.focus();
    return replyWith(message("note", `${doing} was cancelled. What you entered is kept.`));
  }

  /** What the button does that is offered after a cancellation. */
  onRestart: () => void = () => {};

  abandon(): void {
    this.runCount++;
    this.engine.cancel();
    this.clear();
  }

  private clear(): void {
    fill(this.status);
    this.result?.removeAttribute("aria-busy");
  }
}
