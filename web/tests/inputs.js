// Made-up measurements of known cells.

/** A repeatable noise between -1 and 1. */
const noise = (row) => (Math.sin(row * 12.9898) * 43758.5453) % 1;

/** 10 F behind 50 mOhm: at rest for a second, then discharged to about 1 V. */
export function discharge({ current = 1, rows = 400, hasCurrent = true, hasRest = true } = {}) {
  const lines = [hasCurrent ? "time (s),voltage (V),current (A)" : "time (s),voltage (V)"];
  const [start, duration] = [hasRest ? 1 : -1, 16 / current];
  for (let row = 0; row < rows; row++) {
    const time = (row * duration) / rows;
    const drawn = time > start ? current : 0;
    const voltage = 2.7 - 0.05 * drawn - (drawn * (time - start)) / 10 + 2e-4 * noise(row);
    lines.push([time.toFixed(5), voltage.toFixed(5), ...(hasCurrent ? [-drawn] : [])].join(","));
  }
  return `${lines.join("\n")}\n`;
}

/** A capacitance behind 20 mOhm and 10 mOhm across 2 F, from 10 mHz to 1 kHz. */
export function spectrum(capacitance, rows = 51) {
  const lines = ["frequency (Hz),real (Ohm),imag (Ohm)"];
  for (let row = 0; row < rows; row++) {
    const frequency = 10 ** (-2 + (5 * row) / (rows - 1));
    const omega = 2 * Math.PI * frequency;
    const arc = 0.01 / (1 + (0.02 * omega) ** 2);
    const impedance = [0.02 + arc, -0.02 * omega * arc - 1 / (omega * capacitance)];
    lines.push([frequency, ...impedance.map((part) => (part * (1 + 1e-3 * noise(row + 1))).toPrecision(6))].join(","));
  }
  return `${lines.join("\n")}\n`;
}

export const VENDOR_LIBRARY = `* Two made-up parts
.include values.inc
.SUBCKT BIG 1 2
R1 1 3 25m
C1 3 2 25
.ENDS
.SUBCKT SMALL 1 2
R1 1 3 {esr}
C1 3 2 3
R2 3 2 40k
.ENDS
`;
