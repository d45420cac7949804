"""The heat of deep swings of porous cells, by a route apart from the product. `make reference` calls this.

The pore is a ladder of real resistors. Each of its nodes has a share of the constant-phase element, as branches with
fixed time constants whose capacitors follow their own voltage.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]

NODES = 8
SPACING = 1.0
"""The step in ln(tau) from one branch to the next."""
TAUS = 1e-3 * np.exp(SPACING * np.arange(1, 27))


@dataclass(frozen=True)
class Porous:
    """Each parameter is a polynomial in voltage, constant term first."""

    rs: list[float]
    re: list[float]
    q: list[float]
    d: list[float]

    def density(self, voltage: Array, tau: Array | float) -> Array:
        """One node's capacitance in F for a step in ln(tau)."""
        d = polyval(voltage, self.d)
        return np.asarray(polyval(voltage, self.q) * tau ** (1 - d) * np.sin(np.pi * d) / np.pi * SPACING / NODES)

    def swing(self, initial: float, current: float, time: float) -> tuple[float, float]:
        """The voltage at the end in V, and the heat in J."""

        def entry_resistance(node: Array) -> float:
            return float(polyval(node.mean(), self.rs) + polyval(node[0], self.re) / (2 * NODES))

        def slopes(_: float, state: Array) -> Array:
            node, branch = state[:NODES], state[NODES:-1].reshape(NODES, -1)
            # All branches faster than the first are one capacitor, the sum of a geometric series.
            fast = self.density(node, TAUS[0]) / np.expm1(SPACING * (1 - polyval(node, self.d)))
            drop = node[:, None] - branch
            into_branch = self.density(branch, TAUS) * drop / TAUS
            resistance = polyval((node[:-1] + node[1:]) / 2, self.re) / NODES
            along = (node[:-1] - node[1:]) / resistance
            net = np.append(current, along) - np.append(along, 0) - into_branch.sum(axis=1)
            heat = current**2 * entry_resistance(node) + (along**2 * resistance).sum() + (into_branch * drop).sum()
            return np.concatenate([net / fast, (drop / TAUS).ravel(), [heat]])

        start = np.append(np.full(NODES * (1 + len(TAUS)), initial), 0)
        end = solve_ivp(slopes, (0, time), start, method="BDF", rtol=1e-8, atol=1e-10).y[:, -1]
        return float(end[0] + current * entry_resistance(end[:NODES])), float(end[-1])


CELLS = {
    "kim-2600f": Porous(
        [3.66e-4, -3.69e-6, -5.52e-6], [2.52e-4, -3.98e-5, 4.97e-5], [2093, 153.5, 65.83], [0.989, 1.51e-4, -3.99e-4]
    ),
    "large": Porous([0.0002238], [0.0001986], [1926.17, 1273.77, -281.623, -7.53311], [0.989]),
}
SWINGS = [(0.0, 500.0, 10.0), (2.7, -500.0, 10.0), (0.0, 30.0, 225.0), (2.7, -20.0, 335.0), (2.7, -1.0, 7000.0)]


def main() -> None:
    print("cell,initial,current,time,voltage,heat")
    for name, cell in CELLS.items():
        for initial, current, time in SWINGS:
            voltage, heat = cell.swing(initial, current, time)
            print(f"{name},{initial:g},{current:g},{time:g},{voltage:.5f},{heat:.5g}")


if __name__ == "__main__":
    main()
