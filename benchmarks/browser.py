"""The page in Chromium: its size, how soon it is usable, and how soon it has fitted real measurements."""

import json
import statistics

from common import DATA, HERE, SCSPICE
from measure import run, seconds

PAGE = HERE.parent / "target/web/scspice.html"
ROUNDS = 3


def timing(*files: str) -> dict[str, float]:
    """The median times of some rounds, each in a new browser."""
    rounds = [json.loads(run("node", str(HERE.parent / "web/timing.js"), *files)) for _ in range(ROUNDS)]
    return {name: statistics.median(times[name] for times in rounds) for name in rounds[0]}


def row(work: str, value: float, unit: str, limit: float, peer: str = "") -> None:
    print(f"| {work} | {value:.3g} {unit} | {peer} | | {limit} {unit} | {'met' if value <= limit else 'MISSED'} |")


def page() -> None:
    row("The page's size", PAGE.stat().st_size / 1e6, "MB", 8)
    row("Opening the page, until the example has its plots and its library", timing()["open"], "s", 2)
    if DATA is None:
        print("| Fits in the page | not run: set SCSPICE_DATA | | | | |")
        return
    for path in sorted([*DATA.glob("spectra/*"), *DATA.glob("discharges/*.csv")]):
        times = timing(str(path))
        (command,) = seconds([SCSPICE, "fit", str(path)], rounds=1)
        work = f"The page fits `{path.name}` (its library is ready after {times['library']:.2g} s)"
        row(work, times["fit"], "s", 2, f"{command:.3g} s, the command")
