"""What every section needs: the programs, a synthetic cell, and the table's rows."""

import os
import random
import sys
from pathlib import Path

from measure import run

SCSPICE = str(Path(sys.argv[1]).resolve())
BASELINE = str(Path(sys.argv[2]).resolve())
"""The first release."""
DATA = Path(os.environ["SCSPICE_DATA"]).resolve() if os.environ.get("SCSPICE_DATA") else None
HERE = Path(__file__).resolve().parent
SYNTHETIC = """format = 1
name = "synthetic"
rated_voltage = 3
[model]
kind = "porous"
ls = 2e-8
rs = 0.007
zarcs = [{ r = 0.003, tau = 0.002, d = 0.7 }]
re = [0.014, 0.001]
q = [38, 6, 0.7]
d = 0.985
"""


def show(work: str, ours: float, peer: float, target: str, met: bool) -> None:
    ratio = f"{peer / ours:.1f} x faster" if peer > 2 * ours else f"{ours / peer:.2f} x"
    print(f"| {work} | {ours:.3g} s | {peer:.3g} s | {ratio} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def noisy_spectrum(path: str, bias: float, per_decade: int = 10) -> None:
    """A synthetic spectrum over seven decades with 0.3 % noise."""
    Path("synthetic.toml").write_text(SYNTHETIC)
    noise = random.Random(bias)
    flags = ["--bias", str(bias), "--band", "13mHz..100kHz", "--points", str(per_decade)]
    lines = run(SCSPICE, "impedance", "synthetic.toml", *flags).splitlines()
    for k, line in enumerate(lines[1:], 1):
        frequency, real, imag = map(float, line.split(","))
        z = complex(real, imag) * complex(noise.gauss(1, 0.003), noise.gauss(0, 0.003))
        lines[k] = f"{frequency},{z.real},{z.imag}"
    Path(path).write_text("\n".join(lines) + "\n")


def fitted_to_spectra() -> str:
    biases = [0.3, 1.2, 2.1, 2.9]
    for bias in biases:
        noisy_spectrum(f"{bias}V.csv", bias)
    run(SCSPICE, "fit", *(f"{bias}V.csv" for bias in biases), "--bias", ",".join(map(str, biases)), "-o", "fitted.toml")
    return "fitted.toml"
