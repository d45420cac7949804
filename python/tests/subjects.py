"""The cells and the load on which both exports are held to the native solver."""

import numpy as np

import scspice

HEATING = """format = 1
name = "warm"
rated_voltage = 2.7
[model]
kind = "porous"
rs = { value = 0.01, per_kelvin = -0.004 }
zarcs = [{ r = { value = 0.004, per_kelvin = -0.02 }, tau = { value = 1e-3, per_kelvin = -0.02 }, d = 0.8 }]
re = { value = 0.02, per_kelvin = -0.015 }
q = { value = [20, 3], per_kelvin = 0.001 }
d = 0.98
[self_discharge]
leakage = { value = 3e4, per_volt = -0.8, per_kelvin = -0.04, at_voltage = 2.7 }
[thermal]
resistance = "200 K/W"
capacitance = "0.03 J/K"
"""
LEAKY = scspice.Cell.load("kim-2600f").to_toml() + "[self_discharge]\nleakage = 2\nredox = { r = 0.5, c = 200 }\n"

MODELS = {cell.name: (cell, {}) for cell in scspice.Cell.built_in()} | {
    "bank": ("kim-2600f", {"series": 18, "parallel": 2}),
    "distinct": ("diab-2600f", {"series": 3, "parallel": 2, "spread": "10%", "balance": 1}),
    "threshold": ("maxwell-25f", {"series": 3, "spread": "10%", "balance": 1, "balance_above": 1.7}),
    "heating": (scspice.Cell.from_toml(HEATING), {"tolerance": "2%"}),
    "leaky": (scspice.Cell.from_toml(LEAKY), {}),
}


class Subject:
    """It is charged over half its rating, rests, is discharged and rests; each for one `phase`.

    A change of current takes the share `edge` of that.
    """

    def __init__(self, name, edge=0.0):
        cell, options = MODELS[name]
        self.model = scspice.Model(cell, **options)
        figures, rated = self.model.cell.describe(), self.model.cell.rated_voltage
        self.phase = float(f"{10 * figures.esr_low_frequency * figures.capacitance:.1g}")
        self.current = 0.45 * rated * figures.charge_equivalent_capacitance * options.get("parallel", 1) / self.phase
        self.initial = 0.35 * rated * options.get("series", 1)
        self.times = self.phase * np.array([edge, 1, 1 + edge, 2, 2 + edge, 3, 3 + edge, 4])
        self.currents = self.current * np.array([1, 1, 0, 0, -1, -1, 0, 0])
        if edge:
            self.times, self.currents = np.r_[0, self.times], np.r_[0, self.currents]
        self.at = self.phase * np.array([k + share for k in range(4) for share in (0.1, 0.2, 0.5, 0.9)])

    def native(self):
        profile = {"time": self.times, "current": self.currents}
        return self.model.simulate(profile=profile, initial=self.initial, at=self.at, accuracy=1e-8)


def miss(found, expected, start):
    """The largest error, as a share of the swing."""
    return np.abs(found - expected).max() / np.ptp([start, *expected])
