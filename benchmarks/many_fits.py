"""A hundred spectra in one process: the Python package with no guess, and impedance.py from the true values.

Prints each one's time in s and mean root mean square relative error.
"""

import time
import warnings

import numpy as np
from impedance.models.circuits import CustomCircuit
from peer_fit import CIRCUIT

import scspice


def main() -> None:
    warnings.simplefilter("ignore")
    frequency, draw = np.logspace(-2, 5, 71), np.random.default_rng(1)
    times, errors = np.zeros(2), np.zeros(2)
    for _ in range(100):
        sizes = np.array([2e-8, 0.007, 0.003, 0.002, 0.7, 0.016, 51, 0.985])
        true = sizes * draw.uniform(1 - (spread := np.array([0.3, 0.3, 0.3, 0.3, 0.1, 0.3, 0.3, 0.01])), 1 + spread)
        circuit = CustomCircuit(CIRCUIT, initial_guess=true.tolist())
        noise = draw.normal(1, 0.003, frequency.size) + 1j * draw.normal(0, 0.003, frequency.size)
        measured = circuit.predict(frequency, use_initial=True) * noise
        start = time.perf_counter()
        fit = scspice.fit(scspice.Spectrum(frequency, measured), kind="porous", zarcs=1)
        middle = time.perf_counter()
        circuit.fit(frequency, measured, weight_by_modulus=True)
        times += [middle - start, time.perf_counter() - middle]
        found = [fit.cell.impedance(frequency), circuit.predict(frequency)]
        errors += [np.sqrt(np.mean(np.abs(modelled / measured - 1) ** 2)) / 100 for modelled in found]
    print(*times, *errors)


if __name__ == "__main__":
    main()
