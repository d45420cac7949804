// The few numbers that are shown large.

import { element, fill } from "./dom.ts";
import type { Figure } from "./protocol.ts";

export function showFigures(list: HTMLElement, figures: Figure[]): void {
  const tile = ({ label, value, remark, isDoubtful }: Figure) =>
    element(
      "div",
      isDoubtful ? { class: "doubtful" } : {},
      element("dt", {}, label),
      element("dd", { class: "value" }, value),
      remark !== "" && element("dd", { class: "aside" }, remark),
    );
  fill(list, ...figures.map(tile));
}
