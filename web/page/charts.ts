// Plots that are read by pointing at them, or with the arrow keys.

import { element, fill, folded } from "./dom.ts";
import type { Chart, Curve, Gallery, Point } from "./protocol.ts";

const SVG = "http://www.w3.org/2000/svg";
/** Another curve is read too where its point lies within this many units of the picture, sideways. */
const SAME_PLACE = 3;
const STEPS_ACROSS = 60;

/** The module's pictures are well-formed XML in which a user's text is escaped. */
export function picture(text: string): SVGSVGElement {
  const parsed = new DOMParser().parseFromString(text.replace("<svg", `<svg xmlns="${SVG}"`), "image/svg+xml");
  const root = parsed.documentElement;
  if (!(root instanceof SVGSVGElement)) return document.createElementNS(SVG, "svg");
  // A title would hover over the readings as a tooltip.
  const title = root.querySelector("title");
  root.setAttribute("aria-label", title?.textContent ?? "");
  title?.remove();
  return document.importNode(root, true);
}

export function gallery({ caption, prominent, charts }: Gallery, key: string): HTMLElement {
  const grid = (some: Chart[]) => element("div", { class: "charts" }, ...some.map(readableChart));
  const drawn = charts.filter((chart) => chart.curves.some((curve) => curve.points.length > 0));
  const rest = drawn.slice(prominent);
  return element(
    "div",
    { class: "gallery" },
    grid(drawn.slice(0, prominent)),
    caption !== "" && element("p", { class: "caption" }, caption),
    rest.length > 0 && folded(key, rest.length === 1 ? "One more plot" : `${rest.length} more plots`, () => grid(rest)),
  );
}

interface Reading {
  curve: Curve;
  point: Point;
}

function nearest(curves: Curve[], distance: (point: Point) => number): Reading | undefined {
  let best: Reading | undefined;
  for (const curve of curves) {
    for (const point of curve.points) {
      if (!best || distance(point) < distance(best.point)) best = { curve, point };
    }
  }
  return best;
}

/** The chosen point, and those of the other curves above or below it. */
function readingsAt(chart: Chart, chosen: Reading): Reading[] {
  const sideways = (point: Point) => Math.abs(point[0] - chosen.point[0]);
  return chart.curves.flatMap((curve) => {
    const reading = curve === chosen.curve ? chosen : nearest([curve], sideways);
    return reading && sideways(reading.point) <= SAME_PLACE ? [reading] : [];
  });
}

function marker({ curve, point }: Reading): SVGElement {
  const circle = document.createElementNS(SVG, "circle");
  const attributes = { cx: point[0], cy: point[1], r: 4, stroke: curve.colour };
  for (const [name, value] of Object.entries(attributes)) circle.setAttribute(name, String(value));
  return circle;
}

function readableChart(chart: Chart): HTMLElement {
  const svg = picture(chart.svg);
  const markers = svg.appendChild(document.createElementNS(SVG, "g"));
  markers.setAttribute("class", "markers");
  const readout = element("output", { class: "readout" });
  const label = `${chart.title}. The arrow keys read its values.`;
  const figure = element("figure", { class: "chart", tabindex: "0", "aria-label": label }, svg, readout);
  let chosen: Reading | undefined;

  const show = (reading: Reading | undefined) => {
    chosen = reading;
    const readings = reading ? readingsAt(chart, reading) : [];
    markers.replaceChildren(...readings.map(marker));
    const row = ({ curve, point }: Reading) =>
      element("span", {}, element("b", {}, point[3]), curve.label && ` ${curve.label}`);
    fill(readout, reading ? element("span", {}, `at ${reading.point[2]}`) : null, ...readings.map(row));
    readout.classList.toggle("left", (reading?.point[0] ?? 0) > svg.viewBox.baseVal.width / 2);
  };
  const point = (event: PointerEvent) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM()?.inverse());
    // Sideways distance counts most, so that the reading follows the pointer along the axis.
    show(nearest(chart.curves, (candidate) => Math.hypot(candidate[0] - x, (candidate[1] - y) / 8)));
  };
  figure.addEventListener("pointermove", point);
  figure.addEventListener("pointerdown", point);
  figure.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && show(undefined));
  figure.addEventListener("blur", () => show(undefined));
  figure.addEventListener("keydown", (event) => {
    const next = afterKey(chart, chosen, event.key);
    if (!next) return;
    event.preventDefault();
    show(next);
  });
  return figure;
}

/** Left and right move along a curve, and up and down change to another. */
function afterKey(chart: Chart, chosen: Reading | undefined, key: string): Reading | undefined {
  const curves = chart.curves.filter((curve) => curve.points.length > 0);
  const curve = chosen?.curve ?? curves[0];
  if (!curve) return undefined;
  if (chosen && (key === "ArrowUp" || key === "ArrowDown")) {
    const other = curves.at((curves.indexOf(curve) + (key === "ArrowDown" ? 1 : -1)) % curves.length) ?? curve;
    return nearest([other], (point) => Math.abs(point[0] - chosen.point[0]));
  }
  const [last, stride] = [curve.points.length - 1, Math.ceil(curve.points.length / STEPS_ACROSS)];
  const index = chosen ? curve.points.indexOf(chosen.point) : -stride;
  const targets: Record<string, number> = { ArrowLeft: index - stride, ArrowRight: index + stride, Home: 0, End: last };
  const target = targets[key];
  const point = target === undefined ? undefined : curve.points[Math.min(Math.max(target, 0), last)];
  return point && { curve, point };
}
