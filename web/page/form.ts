// A set of fields and their values. The main fields and those with a value are in sight; the rest are folded away.

import { type Control, control } from "./controls.ts";
import { element, fill } from "./dom.ts";
import type { Field, Message, Values } from "./protocol.ts";

export class Form {
  /** The files that have their own value of some fields. */
  fileNames: string[] = [];
  private fields: Field[] = [];
  private readonly controls = new Map<string, Control>();
  private readonly more = element("details");
  private readonly summary = element("summary");

  constructor(
    private readonly root: HTMLElement,
    private readonly moreLabel: string,
    public values: Values,
    private readonly onChange: () => void,
  ) {}

  show(fields: Field[]): void {
    const focused = [...this.controls].find(([, shown]) => shown.root.contains(document.activeElement));
    this.fields = fields;
    this.controls.clear();
    const [inSight, foldedAway] = [element("div", { class: "fields" }), element("div", { class: "fields" })];
    for (const field of fields) {
      const made = control(field, this.values[field.flag] ?? "", this.fileNames);
      made.root.addEventListener("change", () => this.take(field, made));
      this.controls.set(field.flag, made);
      (field.isMain || this.values[field.flag] ? inSight : foldedAway).append(made.root);
    }
    fill(this.more, this.summary, foldedAway);
    this.countFoldedValues();
    fill(this.root, inSight.hasChildNodes() && inSight, foldedAway.hasChildNodes() && this.more);
    if (focused) this.focus(focused[0]);
  }

  field(flag: string): Field | undefined {
    return this.fields.find((field) => field.flag === flag);
  }

  /** Sets fields from outside the form, and brings them into sight. */
  set(values: Values): void {
    Object.assign(this.values, values);
    this.show(this.fields);
    this.onChange();
  }

  focus(flag: string): void {
    this.controls.get(flag)?.inputs[0]?.focus({ preventScroll: true });
  }

  /** Shows each error that names one of the fields beside it, and returns the other messages. */
  claim(messages: Message[]): Message[] {
    for (const stale of this.root.querySelectorAll(".field-error")) stale.remove();
    for (const input of this.root.querySelectorAll("[aria-invalid]")) {
      input.removeAttribute("aria-invalid");
      input.removeAttribute("aria-describedby");
    }
    return messages.filter((message) => {
      const shown = this.controls.get(message.field ?? "");
      if (!shown) return true;
      const id = `${this.root.id}-error`;
      shown.root.append(element("p", { class: "field-error", role: "alert", id }, message.text));
      for (const input of shown.inputs) {
        input.setAttribute("aria-invalid", "true");
        input.setAttribute("aria-describedby", id);
      }
      if (this.more.contains(shown.root)) this.more.open = true;
      return false;
    });
  }

  private take(field: Field, shown: Control): void {
    // A box that is drawn anew reports its change once more as it goes.
    if (this.controls.get(field.flag) !== shown || shown.read() === (this.values[field.flag] ?? "")) return;
    this.values[field.flag] = shown.read();
    this.countFoldedValues();
    this.onChange();
  }

  /** A value that is out of sight still counts, so the fold says that it has some. */
  private countFoldedValues(): void {
    const count = [...this.controls].filter(([flag, { root }]) => this.values[flag] && this.more.contains(root)).length;
    this.summary.textContent = count > 0 ? `${this.moreLabel} (${count} set)` : this.moreLabel;
  }
}
