"""Fast-forward against the whole run, and refinement against a single run."""

import re
from pathlib import Path

from common import SCSPICE, show
from measure import cpu_seconds

FOLDER = Path(__file__).resolve().parent.parent / "examples" / "long_runs"
FIRST_STRETCH = 0.02
"""How much of each run is simulated in full, in s."""


def with_duration(name: str, duration: float) -> tuple[str, float]:
    """Writes a deck with another duration. Returns its file, and the duration that it had."""
    text = (FOLDER / f"{name}.cir").read_text()
    stated = float(re.findall(r"^\.tran \S+ (\S+)", text, re.MULTILINE)[0])
    path = Path(f"{name}-{duration}.cir")
    path.write_text(re.sub(r"^(\.tran \S+) \S+", rf"\g<1> {duration}", text, flags=re.MULTILINE))
    return str(path), stated


def cost(deck: str, *flags: str) -> float:
    return cpu_seconds([SCSPICE, "cosim", str(FOLDER / "cell.toml"), "--circuit", deck, *flags])[0]


def fast_forward() -> None:
    for name in ["charger", "holdup", "timer"]:
        first_stretch, duration = with_duration(name, FIRST_STRETCH)
        whole = cost(first_stretch, "--no-refine") * duration / FIRST_STRETCH
        ours = cost(str(FOLDER / f"{name}.cir"), "--fast-forward")
        show(f"`{name}.cir`, against the whole run", ours, whole, "300 times faster", 300 * ours <= whole)
        # The boost would run its cell empty, which is an event of its own.
        if name != "holdup":
            longer = cost(with_duration(name, 10 * duration)[0], "--fast-forward")
            show("The same, ten times as long", longer, ours, "under twice the time", longer < 2 * ours)


def refinement() -> None:
    deck = with_duration("timer", FIRST_STRETCH)[0]
    refined, once = cost(deck), cost(deck, "--no-refine")
    show("A resolved deck, refined against run once", refined, once, "at most 4 times", refined <= 4 * once)
