// The labelled control of one field.

import { element } from "./dom.ts";
import type { Field } from "./protocol.ts";

/** The words that read better than the command's own. */
const CAPTIONS = new Map([
  ["ltspice", "LTspice"],
  ["pspice", "PSpice"],
  ["grounded", "Grounded"],
  ["circuit", "Real R, L, C"],
  ["dmy", "day first"],
  ["mdy", "month first"],
]);

export interface Control {
  root: HTMLElement;
  inputs: (HTMLInputElement | HTMLSelectElement)[];
  read(): string;
}

let controlCount = 0;

/** With several `fileNames`, a field that each file has its own of gets one box for each. */
export function control(field: Field, value: string, fileNames: string[]): Control {
  if (field.kind === "switch") {
    const box = element("input", { type: "checkbox" });
    box.checked = value !== "";
    const root = element("div", { class: "field switch" }, element("label", {}, box, field.label));
    return { root, inputs: [box], read: () => (box.checked ? "on" : "") };
  }
  if (field.kind === "per-file" && fileNames.length > 1) return perFile(field, value, fileNames);
  const input = field.kind === "choice" ? list(field) : textBox(field.hint);
  input.value = value;
  const root = labelled(field.label, input);
  root.dataset.flag = field.flag;
  return { root, inputs: [input], read: () => input.value.trim() };
}

function labelled(label: string, input: HTMLElement): HTMLElement {
  input.id = `control-${controlCount++}`;
  return element("div", { class: "field" }, element("label", { for: input.id }, label), input);
}

function textBox(hint: string): HTMLInputElement {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false", maxlength: "2000" };
  return element("input", { type: "text", placeholder: hint, ...plain });
}

function list(field: Field): HTMLSelectElement {
  const options = field.words.map((word) => element("option", { value: word }, CAPTIONS.get(word) ?? word));
  return element("select", {}, field.hint !== "" && element("option", { value: "" }, field.hint), ...options);
}

function perFile(field: Field, value: string, fileNames: string[]): Control {
  const values = value.split(",");
  const rows = fileNames.map((name, index) => {
    const input = textBox(field.hint);
    input.value = values[index] ?? "";
    return { input, root: labelled(name, input) };
  });
  const inputs = rows.map((row) => row.input);
  const legend = element("legend", {}, field.label);
  const root = element("fieldset", { class: "field per-file" }, legend, ...rows.map((row) => row.root));
  const read = () => {
    const texts = inputs.map((input) => input.value.trim());
    return texts.every((text) => text === "") ? "" : texts.join(",");
  };
  return { root, inputs, read };
}
