// Notes, warnings and errors, each with the controls that settle it.

import { control } from "./controls.ts";
import { button, element, fill } from "./dom.ts";
import type { Form } from "./form.ts";
import type { Field, Message, Remedy } from "./protocol.ts";

const LEVELS = { error: "Error", warning: "Warning", note: "Note" };
const ORDER = Object.keys(LEVELS);
/** The values of a remedy that stand for any value. */
const PLACEHOLDER = /^(N|NAME|)$/;

/** Lists messages, the gravest first. A remedy sets its field in the first of `forms` that has one. */
export function showMessages(list: HTMLElement, messages: Message[], forms: Form[]): void {
  const sorted = messages.toSorted((a, b) => ORDER.indexOf(a.level) - ORDER.indexOf(b.level));
  fill(list, ...sorted.map((message) => item(message, forms)));
}

export function ofLevel(messages: Message[], ...levels: Message["level"][]): Message[] {
  return messages.filter((message) => levels.includes(message.level));
}

function item(message: Message, forms: Form[]): HTMLElement {
  const isError = message.level === "error";
  const text = element("span", { class: "text", ...(isError && { role: "alert" }) }, message.text);
  const body = element("div", {}, text, ...message.remedies.map((remedy) => offer(remedy, forms, isError)));
  return element("li", { class: message.level }, element("span", { class: "level" }, LEVELS[message.level]), body);
}

/** An error shows its controls at once. A note shows a button that opens them, so that notes stay quiet. */
function offer(remedy: Remedy, forms: Form[], isOpen: boolean): HTMLElement {
  const form = forms.find((candidate) => candidate.field(remedy.flag));
  const field = form?.field(remedy.flag);
  if (!form || !field) {
    const flag = element("code", {}, `--${remedy.flag} ${remedy.value}`.trim());
    return element("span", { class: "aside" }, " On the command line, ", flag, ` ${remedy.effect}.`);
  }
  if (isOpen) return editor(remedy, form, field);
  const label = field.kind === "switch" ? "Change this" : field.label;
  const opener = button(
    `${label}…`,
    () => {
      const opened = editor(remedy, form, field);
      opener.replaceWith(opened);
      opened.querySelector<HTMLElement>("input, select")?.focus();
    },
    { class: "chip" },
  );
  return opener;
}

function editor(remedy: Remedy, form: Form, field: Field): HTMLElement {
  const shown = control(field, startingValue(remedy, form, field), form.fileNames);
  const effect = `${PLACEHOLDER.test(remedy.value) ? "This" : remedy.value} ${remedy.effect}.`;
  const apply = element("button", { type: "submit" }, "Apply");
  const root = element("form", { class: "remedy" }, shown.root, apply, element("p", { class: "aside" }, effect));
  root.addEventListener("submit", (event) => {
    event.preventDefault();
    form.set({ [field.flag]: shown.read() });
    form.focus(field.flag);
  });
  return root;
}

/** The remedy's value if it can be used as it stands, beside what the field holds of other columns. */
function startingValue(remedy: Remedy, form: Form, field: Field): string {
  const held = form.values[field.flag] ?? "";
  if (field.kind === "switch") return "on";
  const isExample = remedy.value.includes(" or ") || remedy.effect.startsWith("or the like");
  if (PLACEHOLDER.test(remedy.value) || isExample) return held;
  const [key, assigned] = remedy.value.split("=");
  if (assigned === undefined) return remedy.value;
  const others = held.split(",").filter((entry) => entry !== "" && !entry.trim().startsWith(`${key}=`));
  return [...others, remedy.value].join(",");
}
