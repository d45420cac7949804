"""Prints tests/suite/reference_values.csv, using nothing of the program. `make reference` writes it.

Lumped cells are integrated by Radau, linear fractional ones inverted by Talbot's method, and the one that is both
fractional and voltage-dependent is stepped as a line of sections by product integration.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from scipy.integrate import solve_ivp

Row = tuple[float, float, float]
"""Time in s, voltage in V and current in A."""
Drive = Callable[[float, float], float]
"""The current, from the cell's Thevenin voltage and resistance."""
Array = Any
Laplace = Callable[[Any], Any]


@dataclass
class Lumped:
    """A cell whose states are its capacitors' voltages."""

    thevenin: Callable[[Array], tuple[float, float]]
    rates: Callable[[Array, float], Array]

    def pins(self, state: Array, drive: Drive) -> tuple[float, float]:
        source, resistance = self.thevenin(state)
        current = drive(source, resistance)
        return source + resistance * current, current

    def run(self, start: list[float], legs: list[tuple[Drive, float, float | None]], times: list[float]) -> list[Row]:
        """Each leg is a drive, its longest duration, and a voltage that ends it and gets a row."""
        state, now, rows = np.array(start), 0.0, []
        for drive, duration, limit in legs:

            def reached(_: float, state: Array, drive: Drive = drive, limit: float | None = limit) -> float:
                return 1.0 if limit is None else self.pins(state, drive)[0] - limit

            reached.terminal = True  # type: ignore[attr-defined]
            leg = solve_ivp(
                lambda _, state, drive=drive: self.rates(state, self.pins(state, drive)[1]),
                (now, now + duration),
                state,
                method="Radau",
                rtol=1e-11,
                atol=1e-13,
                dense_output=True,
                events=reached,
            )
            leg_times = [time for time in times if now < time <= leg.t[-1]] + ([] if limit is None else [leg.t[-1]])
            rows += [(time, *self.pins(leg.sol(time), drive)) for time in leg_times]
            state, now = leg.y[:, -1], leg.t[-1]
        return rows


def branches(resistances: list[float], capacitances: list[float], slope: float, leakage: float) -> Lumped:
    """R-C branches in parallel; the first capacitance is c + slope·v."""
    conductances = 1 / np.array(resistances)
    total = conductances.sum() + 1 / leakage

    def rates(v: Array, current: float) -> Array:
        pins = (conductances @ v + current) / total
        return conductances * (pins - v) / np.array([capacitances[0] + slope * v[0], *capacitances[1:]])

    return Lumped(lambda v: (conductances @ v / total, 1 / total), rates)


def funaki() -> Lumped:
    def rates(v: Array, current: float) -> Array:
        onward = (v[0] - v[1]) / (1.59 - 3.79e-4 * v[1])
        return np.array([(current - onward) / (0.125 + 3.55e-4 * v[0]), onward / (1.10 + 8.35e-3 * v[1])])

    return Lumped(lambda v: (v[0], 0.592 - 5.16e-4 * v[0]), rates)


def amperes(current: float) -> Drive:
    return lambda _source, _resistance: current


def watts(power: float) -> Drive:
    """p = (source + r·i)·i, at the smaller current."""
    return lambda source, r: 2 * power / (source + math.sqrt(max(source**2 + 4 * r * power, 0)))


def inverted(transform: Laplace, time: float) -> float:
    with mpmath.workdps(30):
        return float(mpmath.invertlaplace(transform, time, method="talbot")) if time > 0 else 0.0


def pulse(impedance: Laplace, current: float, length: float, times: list[float]) -> list[Row]:
    def step(time: float) -> float:
        return inverted(lambda s: current * impedance(s) / s, time)

    return [(time, step(time) - step(time - length), current if time < length else 0.0) for time in times]


def porous(s: Any) -> Any:
    root = mpmath.sqrt(0.393e-3 * 2705) * s ** (0.9879 / 2)
    return 0.329e-3 + 0.393e-3 * mpmath.coth(root) / root


def relaxation(rs: float, c: float, tau: float, delta: float, gamma: float, leakage: float) -> Laplace:
    return lambda s: rs + 1 / (s * c / (1 + (s * tau) ** delta) ** gamma + 1 / leakage)


def divider(impedance: Laplace, resistance: float, times: list[float]) -> list[Row]:
    """1 V through a resistance."""
    currents = [inverted(lambda s: 1 / (s * (impedance(s) + resistance)), time) for time in times]
    return [(time, 1 - resistance * current, current) for time, current in zip(times, currents, strict=True)]


def nonlinear_pore(current: float, length: float, times: list[float], step: float) -> Array:
    """The pins' voltage for a pore whose wall follows D^d Q(v) = i everywhere, with dQ/dv = q(v).

    So Q(t) = ∫ i(u)·(t − u)^(d−1) du / Γ(d), with i held over each step.
    """
    rs, re, d, sections = 0.329e-3, 0.393e-3, 0.9879, 40
    q = np.polynomial.Polynomial([2093, 153.5, 65.83]) / sections
    charge, count = q.integ(), round(max(times) / step)
    weights = np.diff((step * np.arange(count + 1)) ** d) / math.gamma(1 + d)
    differences = np.diff(np.eye(sections), axis=0)
    line = differences.T @ differences * sections / re
    v, wall, pins = np.zeros(sections), np.zeros((count, sections)), np.zeros(count)
    for n in range(count):
        fed = np.eye(sections)[0] * (current if (n + 0.5) * step < length else 0.0)
        past = weights[n:0:-1].copy() @ wall[:n]
        for _ in range(6):
            miss = charge(v) - past - weights[0] * (fed - line @ v)
            v -= np.linalg.solve(np.diag(q(v)) + weights[0] * line, miss)
        wall[n] = fed - line @ v
        pins[n] = v[0] + fed[0] * (rs + re / sections / 2)
    return pins[[round(time / step) - 1 for time in times]]


def cases() -> Iterator[tuple[str, list[Row]]]:
    rest = amperes(0)
    zubieta = branches([2.5e-3, 0.9, 5.2], [270, 100, 220], 190, 9e3)
    times = [0.02, 0.47, 10, 36.9, 37.02, 51.03, 321.03, 406.28, 1799]
    yield "zubieta-charge-rest", zubieta.run([0, 0, 0], [(amperes(30), 37, None), (rest, 1763, None)], times)
    yield "zubieta-constant-power", zubieta.run([2.3] * 3, [(watts(-40), 100, 1.15)], [1, 10, 20])
    diab = branches([0.46e-3, 1.98, 58.1], [1780, 180, 201], 470, 1340)
    times = [3600, 14400, 28800, 86400, 259200, 601200]
    yield "diab-self-discharge", diab.run([2.5, 2.5, 0], [(rest, 604800, None)], times)
    legs: list[tuple[Drive, float, float | None]] = [(amperes(1), 200, 50), (lambda v, r: (50 - v) / r, 30, None)]
    yield "funaki-cc-cv", funaki().run([0, 0], legs, [0.1, 1, 10, 40, 70, 75, 80])
    yield "porous-charge-rest", pulse(porous, 10, 704, [1, 100, 700, 710, 1000, 5000, 30000])
    yield "porous-short-pulse", pulse(porous, 500, 1, [0.001, 0.01, 0.1, 0.9, 1.01, 1.1, 2])
    for name, delta, gamma in (("cole-cole", 0.735, 1), ("cole-davidson", 1, 0.6), ("havriliak-negami", 0.8, 0.7)):
        yield name, pulse(relaxation(28.1, 0.0587, 3.366, delta, gamma, 1e5), 0.01, 10, [0.01, 0.1, 1, 9, 11, 30, 300])
    yield "divider", divider(relaxation(50.1, 0.1, 8.9, 0.705, 1, 2e7), 5e3, [0.1, 1, 10, 100, 500, 2000])
    # The method is of first order, so two steps extrapolate to none.
    times = [1, 5, 20, 40, 59, 62, 100, 200]
    fine, coarse = (nonlinear_pore(100, 60, times, step) for step in (0.05, 0.1))
    yield (
        "porous-voltage-dependent",
        [(time, round(v, 5), 100.0 if time < 60 else 0.0) for time, v in zip(times, 2 * fine - coarse, strict=True)],
    )


if __name__ == "__main__":
    print("case,time,voltage,current")
    for case, rows in cases():
        for row in rows:
            print(case, *(f"{value:.9g}" for value in row), sep=",")
