"""What every section needs: the programs, a synthetic cell, and the table's rows."""

import os
import random
import sys
from pathlib import Path

from measure import run

SCSPICE = str(Path(sys.argv[1]).resolve())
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


def show_alone(work: str, ours: float, target: float) -> None:
    """A time in s that has no peer."""
    print(f"| {work} | {ours:.3g} s | | | {target:g} s | {'met' if ours <= target else 'MISSED'} |", flush=True)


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


def fitted_to_real_spectra() -> list[str]:
    """The 60 F cell at six biases and at five, and the laboratory cell, if their measurements are at hand."""
    if DATA is None:
        return []
    eaton = sorted(map(str, DATA.glob("spectra/eaton_60F_soc*.csv")))
    laboratory = sorted(map(str, DATA.glob("spectra/labcell_*before*")))
    usual = ["--band", "1mHz..10kHz", "--voltage", "3"]
    run(SCSPICE, "fit", *eaton, "--bias", "0.32,0.6,1.21,1.81,2.39,2.95", *usual, "-o", "eaton-60f.toml")
    run(SCSPICE, "fit", *eaton[:3], *eaton[4:], "--bias", "0.32,0.6,1.21,2.39,2.95", *usual, "-o", "five-biases.toml")
    run(SCSPICE, "fit", *laboratory, "--bias", "0.5,1,0", "--voltage", "2.7", "-o", "laboratory.toml")
    return ["eaton-60f.toml", "five-biases.toml", "laboratory.toml"]


def random_porous(seed: int) -> str:
    """A porous cell with laws in `re`, `q` and `d`."""
    draw = random.Random(seed).uniform
    q = 10 ** draw(0.5, 3.5)
    re = draw(0.3, 2) / q
    Path(path := f"porous{seed}.toml").write_text(f"""format = 1
name = "porous{seed}"
rated_voltage = 2.7
[model]
kind = "porous"
rs = {re * draw(0.5, 2)}
re = [{re}, {re * draw(-0.05, 0.1)}]
q = [{q}, {q * draw(0.03, 0.15)}, {q * draw(0, 0.03)}]
d = [{draw(0.975, 0.992)}, {draw(-0.002, 0.002)}]
""")
    return path
