"""A charger written in Python round a fitted cell: constant current, then constant voltage.

ngspice runs a buck converter, averaged over its switching period, and Python sets its duty cycle.
Usage: pi_charger.py [SPECTRUM_OR_LOG...]. With no file, a synthetic spectrum stands in.
"""

import sys
from pathlib import Path

import numpy as np

import scspice

PERIOD, CURRENT, VOLTAGE, SUPPLY = 1e-3, 5.0, 2.5, 5.0
DECK = f"""Averaged buck converter
Vduty duty 0 external
Eswitch switch 0 duty 0 {SUPPLY}
Rsense switch coil 50m
L1 coil top 1m
X1 top 0 part V0=2
.tran 1m 12 uic
"""


class PI:
    """Its integral stays within the output's limits, so it does not wind up."""

    def __init__(self, proportional: float, integral: float, highest: float, start: float) -> None:
        self.gains, self.highest, self.sum = (proportional, integral), highest, start

    def __call__(self, error: float) -> float:
        self.sum = min(max(self.sum + self.gains[1] * error * PERIOD, 0), self.highest)
        return min(max(self.sum + self.gains[0] * error, 0), self.highest)


def synthetic_spectrum() -> scspice.Spectrum:
    frequency = np.logspace(-2, 3, 51)
    noise = np.random.default_rng(1).normal(1, 0.002, frequency.size)
    return scspice.Spectrum(frequency, scspice.Cell.load("maxwell-25f").impedance(frequency, 2.2) * noise, bias=2.2)


def main() -> None:
    fit = scspice.fit(sys.argv[1:] or synthetic_spectrum(), name="part")
    voltage_loop, current_loop = PI(10, 2000, CURRENT, start=CURRENT), PI(0.05, 5, 1, start=2 / SUPPLY)

    def charger(control: scspice.Control) -> None:
        wanted = voltage_loop(VOLTAGE - control.voltage)
        control.set("Vduty", current_loop(wanted - control.current))

    outcome = scspice.Model(fit.cell).cosim(DECK, controller=charger, period=PERIOD)
    waves = outcome.waveforms
    print(fit.cell, outcome, sep="\n\n")
    for time in (0.5, 4, 12):
        voltage, current = np.interp(time, waves.time, waves.voltage), np.interp(time, waves.time, waves.current)
        print(f"at {time:3} s: {voltage:.3f} V, {current:.3f} A")
    Path("charger.svg").write_text(outcome.svg(), encoding="utf-8")


if __name__ == "__main__":
    main()
