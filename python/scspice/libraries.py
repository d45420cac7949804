"""Writing SPICE libraries, and checking and importing other people's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from . import _native
from ._values import FilePath, Quantity, netlist
from .cells import Cell
from .models import Model
from .options import Dialect, Form
from .results import record

Part: TypeAlias = Model | Cell | FilePath


class Library:
    """One subcircuit for each of some models or cells, and the files that go with them.

    Each of those takes the library's `path` as seen from its own folder. Without `initial` a cell has no `V0`.
    """

    text: str
    """The `.lib` file."""

    def __init__(
        self,
        parts: Part | Iterable[Part],
        dialect: Dialect = "ngspice",
        *,
        initial: bool = True,
        thermal_pin: bool = False,
        form: Form = "grounded",
    ) -> None:
        listed = parts if isinstance(parts, Iterable) and not isinstance(parts, str) else [parts]
        self._models = [part if isinstance(part, Model) else Model(part) for part in listed]
        self._style = {"dialect": dialect, "initial": initial, "thermal_pin": thermal_pin, "form": form}
        self.text = self._file("library", "")

    def ltspice_symbol(self, path: str) -> str:
        """The `.asy` file of a library of one model."""
        return self._file("symbol", path)

    def kicad_symbols(self, path: str) -> str:
        """The `.kicad_sym` file."""
        return self._file("kicad", path)

    def bench(self, path: str) -> str:
        """A test deck for a library of one model. Its header gives the values to expect."""
        return self._file("bench", path)

    def _file(self, kind: str, path: str) -> str:
        return _native.library([model._native for model in self._models], self._style, kind, path)

    def __str__(self) -> str:
        return self.text


def emit(
    parts: Part | Iterable[Part], path: FilePath, dialect: Dialect = "ngspice", *, form: Form = "grounded"
) -> Library:
    """Writes the usual library of some models or cells."""
    library = Library(parts, dialect, form=form)
    Path(path).write_text(library.text, encoding="ascii")
    return library


@dataclass(frozen=True)
class Finding:
    """Something that a simulator would refuse, or read otherwise than it seems."""

    file: str
    line: int
    severity: Literal["error", "warning"]
    rule: str
    message: str


def check(source: FilePath, dialect: Dialect, *, allow: str | Sequence[str] = ()) -> list[Finding]:
    """The findings in a library or a deck, given as its text or its path, but for the rules in `allow`."""
    return [
        record(Finding, finding) for finding in netlist(source).check({"dialect": dialect, "allow": allow}).fields()
    ]


def import_cell(
    source: FilePath,
    subcircuit: str | None = None,
    *,
    dialect: Dialect | None = None,
    rated_voltage: Quantity | None = None,
    name: str | None = None,
) -> Cell:
    """The cell with the impedance of a subcircuit in a library, given as its text or its path."""
    keywords = {"subcircuit": subcircuit, "dialect": dialect, "rated_voltage": rated_voltage, "name": name}
    return Cell(*netlist(source).import_cell(keywords))
