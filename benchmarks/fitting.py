"""The speed of `fit`, beside impedance.py where that can do the same."""

import json
import math
import random
import sys
from pathlib import Path

import tomllib
from common import DATA, HERE, SCSPICE, SYNTHETIC, noisy_spectrum, show, show_alone
from measure import cpu_seconds, run, seconds


def one_spectrum() -> None:
    noisy_spectrum("one.csv", 1.8)
    native = [SCSPICE, "fit", "one.csv", "--kind", "porous", "--zarcs", "1", "--json"]
    true = tomllib.loads(SYNTHETIC)["model"]
    guess = [true["ls"], true["rs"], *true["zarcs"][0].values(), 0.016, 51, true["d"]]
    peer, repeated = (
        [sys.executable, str(HERE / "peer_fit.py"), rounds, "one.csv", *map(str, guess)] for rounds in ("1", "15")
    )
    error = json.loads(run(*native))["residuals"][0]["rms"]
    their_error, their_fit = map(float, run(*repeated).split())
    ours, theirs, reading = seconds(native, peer, [SCSPICE, "read", "one.csv"], rounds=15)
    is_as_close = error <= 1.001 * their_error
    work = f"Fit of one spectrum ({error:.3%} against {their_error:.3%})"
    show(f"{work}, whole process", ours, theirs, "20 x", is_as_close and theirs >= 20 * ours)
    alone = ours - reading
    show("The same, the fit alone", alone, their_fit, "20 x", is_as_close and their_fit >= 20 * alone)


def many_spectra() -> None:
    ours, theirs, error, their_error = map(float, run(sys.executable, str(HERE / "many_fits.py")).split())
    work = f"100 spectra in one Python process ({error:.3%} against {their_error:.3%})"
    show(work, ours, theirs, "20 x", error <= 1.001 * their_error and theirs >= 20 * ours)


def long_spectrum() -> None:
    noisy_spectrum("6000.csv", 1.8, 872)
    noisy_spectrum("600.csv", 1.8, 87)
    long, short = seconds(*([SCSPICE, "fit", f"{points}.csv"] for points in (6000, 600)), rounds=3)
    show("A spectrum of 6,000 points against 600", long, short, "12 x", long <= 12 * short)


def timed_fit(work: str, files: list[str], target: float) -> None:
    """CPU time, with the worst of the files' root mean square errors."""
    taken, printed = cpu_seconds([SCSPICE, "fit", *files, "--json"])
    worst = max(json.loads(printed)["residuals"], key=lambda residual: residual["rms"])
    show_alone(f"{work}, CPU time ({worst['rms']:.3g} {worst['unit']})", taken, target)


def noisy_logs() -> None:
    """30 mOhm and C = 12 + 0.4 v, with 2 mV of noise in the voltage and 20 mA in the current."""
    noise = random.Random(3)
    files = []
    for current, rows in ((1, 1500), (2, 1125), (3, 750), (-1, 1500), (-5, 450), (-10, 225)):
        start = 0.0 if current > 0 else 15.0
        lines = ["time,voltage,current"]
        for row in range(rows):
            time, flowing = row * 200 / abs(current) / rows, current if row else 0
            charge = 12 * start + 0.2 * start**2 + current * time
            voltage = (math.sqrt(144 + 0.8 * charge) - 12) / 0.4 + 0.03 * flowing
            lines.append(f"{time:.6g},{noise.gauss(voltage, 0.002):.4f},{noise.gauss(flowing, 0.02):.4f}")
        files.append(f"noisy{current}.csv")
        Path(files[-1]).write_text("\n".join(lines) + "\n")
    timed_fit("Six noisy logs", files, 4)


def real_discharges() -> None:
    if DATA is None:
        print("| Two real discharges | not run: set SCSPICE_DATA | | | | |")
        return
    for maker in ("maxwell", "wuerth"):
        files = sorted(map(str, DATA.glob(f"discharges/{maker}_25F_dut2_A[34]_*.csv")))
        timed_fit(f"Two real discharges, {maker}", files, 1)


def long_sweep() -> None:
    """Ten cycles of 0 to 2.7 V on 0.12 F behind 10 Ohm, with a C(v), a slow branch, steep leakage and 0.3 % noise."""
    noise, rate, rows = random.Random(4), 5e-4, 25_000
    interval = 20 * 2.7 / rate / rows
    lines, fast, slow = ["time,voltage,current"], 0.0, 0.0
    for row in range(rows):
        voltage = 2.7 - abs(2.7 - (row * interval * rate) % 5.4)
        # Backward Euler: C·(v' − v)/dt = (u − v')/R − what the slow branch and the leakage take.
        taken = (fast - slow) / 2e4 + 2e-5 * (math.exp(3 * (fast - 2.7)) - math.exp(-8.1))
        storage = (0.1 + 0.004 * fast**2) / interval
        slow += (fast - slow) / 2e4 / 0.02 * interval
        fast = (storage * fast + voltage / 10 - taken) / (storage + 1 / 10)
        current = noise.gauss((voltage - fast) / 10, 2e-7)
        lines.append(f"{row * interval:.3f},{noise.gauss(voltage, 5e-5):.5f},{current:.4e}")
    Path("sweep.csv").write_text("\n".join(lines) + "\n")
    timed_fit("A sweep of 25,000 rows", ["sweep.csv"], 3)
