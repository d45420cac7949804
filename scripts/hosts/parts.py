"""The parts that other hosts run, and what the `scspice` command on the PATH says that they do."""

import csv
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

Columns = dict[str, list[float]]

PLAIN = "--capacitance 10F --esr 50mOhm --voltage 2.7V"
WARM = "--capacitance 25F --esr 25mOhm --voltage 3V --thermal-resistance 20K/W --thermal-capacitance 8J/K"
# Of the swing.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Part:
    """A cell or a bank, with a start, a source and a current that move it over much of its rating in a minute."""

    name: str
    arguments: str
    initial: float
    supply: float
    resistance: float
    current: float

    def export(self) -> str:
        """Writes the FMU in the working folder, and returns its file's name."""
        scspice(f"export {self.arguments} --name {self.name} --format fmu -o {self.name}.fmu")
        return f"{self.name}.fmu"

    def native(self, step: str) -> Columns:
        """The native solver's rows at each second of a step."""
        command = f"simulate {self.arguments} --initial {self.initial} --accuracy 1e-8 --every 1 --step"
        return columns(scspice(command, step).splitlines())


def parts() -> list[Part]:
    """Writes the cell files that they need in the working folder."""
    scspice(f"new {PLAIN} -o plain.toml")
    scspice(f"new {WARM} -o warm.toml")
    return [
        Part("plain", "plain.toml", 1, 2.5, 2, 0.2),
        Part("porous", "kim-2600f", 1, 2.5, 0.01, 50),
        Part("bank", "zubieta-470f --series 2 --parallel 2 --spread 10% --balance 100", 1, 4, 0.05, 15),
        Part("warm", "warm.toml", 0.2, 2.9, 0.1, 1),
    ]


def scspice(words: str, *more: str) -> str:
    done = subprocess.run(["scspice", *words.split(), *more], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return done.stdout


def columns(lines: Iterable[str]) -> Columns:
    """The columns of a CSV table. Of rows with the same first value, the last one counts."""
    names, *rows = csv.reader(lines)
    distinct = {round(float(row[0]), 9): row for row in rows}.values()
    return {name.strip(): [float(row[k]) for row in distinct] for k, name in enumerate(names) if name.strip()}


def read_columns(path: str) -> Columns:
    return columns(Path(path).read_text().splitlines())


def compare(label: str, found: Sequence[float], expected: Sequence[float], unit: str = "V") -> None:
    """Prints the largest error, and ends the program if it is too large."""
    errors = [abs(value - wanted) for value, wanted in zip(found, expected, strict=True)]
    allowed = TOLERANCE * (max(expected) - min(expected))
    print(f"{label}: at worst {1e6 * max(errors):.2g} u{unit} off; {1e6 * allowed:.0f} u{unit} is allowed", flush=True)
    if not all(error <= allowed for error in errors):
        sys.exit(f"{label} is wrong")
