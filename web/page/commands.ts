// The command lines that do what the page did.

import { byId } from "./dom.ts";

const STAGES = ["cell", "library", "extra", "bank"] as const;
const lines = new Map<string, string[]>();

export function showCommands(stage: (typeof STAGES)[number], commands: string[]): void {
  lines.set(stage, commands);
  byId("commands").textContent = STAGES.flatMap((name) => lines.get(name) ?? []).join("\n");
}

export function offerCopying(): void {
  const copy = byId("copy-commands");
  copy.addEventListener("click", async () => {
    // Where the clipboard is closed to the page, the selection is left for the user to copy.
    getSelection()?.selectAllChildren(byId("commands"));
    await navigator.clipboard?.writeText(byId("commands").textContent ?? "").catch(() => {});
  });
}
