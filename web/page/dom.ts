// Making and finding elements. Text only ever becomes a text node, so no file can bring markup into the page.

import type { TextFile } from "./protocol.ts";

type Child = Node | string | false | null;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  fill(made, ...children);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== null));
}

export function button(label: string, onClick: () => void, attributes: Record<string, string> = {}): HTMLButtonElement {
  const made = element("button", { type: "button", ...attributes }, label);
  made.addEventListener("click", onClick);
  return made;
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no element ${id}`);
  return found as Kind;
}

/** The sections that the user has opened, so that they stay open when they are drawn again. */
const opened = new Set<string>();

/** A section that is folded away. Its content is made only once it is opened. */
export function folded(key: string, summary: string, content: () => Node): HTMLDetailsElement {
  const details = element("details", {}, element("summary", {}, summary));
  const update = () => {
    if (details.open) opened.add(key);
    else opened.delete(key);
    if (details.open && details.childElementCount === 1) details.append(content());
  };
  details.addEventListener("toggle", update);
  details.open = opened.has(key);
  update();
  return details;
}

export function save(file: TextFile): void {
  // With a type of text, a browser may add .txt to the name.
  const address = URL.createObjectURL(new Blob([file.text], { type: "application/octet-stream" }));
  element("a", { href: address, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
