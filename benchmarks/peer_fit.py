"""The peer for `scspice fit`: impedance.py on one spectrum, from a good guess.

Usage: peer_fit.py ROUNDS SPECTRUM.csv GUESS...
Prints the root mean square relative error, and the least time of the fit alone in s.
"""

import sys
import time

import numpy as np
from impedance.models.circuits import CustomCircuit
from impedance.models.circuits.elements import element

CIRCUIT = "L0-R0-Zarc0-Pore0"


@element(num_params=3, units=["Ohm", "F s^(d-1)", ""])  # type: ignore[untyped-decorator]
def Pore(p: list[float], f: list[float]) -> object:  # noqa: N802
    """Z = sqrt(re / Y) coth sqrt(re Y), with Y = q s^d."""
    wall = p[1] * (2j * np.pi * np.array(f)) ** p[2]
    return np.sqrt(p[0] / wall) / np.tanh(np.sqrt(p[0] * wall))


def main() -> None:
    frequency, real, imag = np.loadtxt(sys.argv[2], delimiter=",", skiprows=1, unpack=True)
    measured = real + 1j * imag
    least = float("inf")
    for _ in range(int(sys.argv[1])):
        circuit = CustomCircuit(CIRCUIT, initial_guess=[float(text) for text in sys.argv[3:]])
        start = time.perf_counter()
        circuit.fit(frequency, measured, weight_by_modulus=True)
        least = min(least, time.perf_counter() - start)
    print(np.sqrt(np.mean(np.abs(circuit.predict(frequency) / measured - 1) ** 2)), least)


if __name__ == "__main__":
    main()
