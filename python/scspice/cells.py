"""Cells: their files, figures and exact impedance."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._keywords import with_keywords
from ._values import Complexes, FilePath, Floats, Quantity, floats
from .options import Condition
from .results import Drawn, Result, heed, tables

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Description(Result):
    """A cell's figures at one voltage and temperature, from `Cell.describe`."""

    bias: float
    temperature: float
    parameters: dict[str, float]
    """By their names in the cell file."""
    time_constants: dict[str, float]
    capacitance: float
    """dQ/dv once settled; of a constant-phase element, at 10 mHz."""
    esr: float
    """At 1 kHz."""
    esr_low_frequency: float
    """At 10 mHz."""
    charge: float
    energy: float
    charge_equivalent_capacitance: float
    energy_equivalent_capacitance: float
    safe_test_current: float
    fotf: dict[str, list[float]] | None
    """The transfer function of a Cole-Cole cell."""
    extrapolated: list[str]
    """The figures that rest on no measurement."""
    not_measured: list[str]
    """The figures that the data behind a fitted cell could not show, so that their values only stand in."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self._take(*Description.__annotations__)


class Sweep(Drawn):
    """A cell's exact spectrum, from `Cell.sweep`."""

    frequency: Floats
    impedance: Complexes
    bias: float
    temperature: float

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self._take("bias", "temperature")
        (table,) = tables(reply)
        self.frequency, self.impedance = table["frequency"], table["real"] + np.complex128(1j) * table["imag"]


class Cell:
    """A supercapacitor's parameters, as in a cell file. `Cell.load`, `Cell.from_data_sheet` and `fit` make one."""

    name: str
    """Also that of its subcircuit."""
    kind: str
    rated_voltage: float
    source: str | None
    """Where its parameters come from."""
    notes: tuple[str, ...]
    """What was assumed in making it."""

    def __init__(self, native: _native.Cell, reply: _native.Reply | None = None) -> None:
        if not isinstance(native, _native.Cell):
            raise TypeError("use Cell.load for a file or a built-in name")
        self._native = native
        vars(self).update(native.about().fields())
        self.notes = heed(reply) if reply else ()

    @staticmethod
    def load(file_or_name: FilePath) -> Cell:
        """Reads a cell file or, if there is no such file, finds a built-in cell."""
        return Cell(_native.Cell.load(file_or_name))

    @staticmethod
    def from_toml(text: str) -> Cell:
        """Parses the text of a cell file."""
        return Cell(_native.Cell.from_toml(text))

    @staticmethod
    def built_in() -> list[Cell]:
        """The cells that come with the package."""
        return [Cell(native) for native in _native.Cell.built_in()]

    @staticmethod
    def from_data_sheet(
        capacitance: Quantity,
        esr: Quantity,
        voltage: Quantity,
        *,
        name: str = "cell",
        typical: bool = False,
        leakage: Quantity | None = None,
        inductance: Quantity | None = None,
        esr_ac: Quantity | None = None,
        capacitance_tolerance: tuple[Quantity, Quantity] | None = None,
        cold_esr: tuple[Quantity, Quantity] | None = None,
        thermal: tuple[Quantity, Quantity] | None = None,
        life: tuple[Quantity, Quantity] | None = None,
        cells: int | None = None,
        minimum_voltage: Quantity | None = None,
    ) -> Cell:
        """The plain R and C of a data sheet, or with `typical` the cell that such a sheet usually describes.

        The first three are in F, Ω and V, `leakage` in A, `inductance` in H and `esr_ac` in Ω. `cold_esr` in Ω and
        `life` in s each come with their temperature in °C, and `thermal` is in K/W and J/K. A module has `cells` in
        series, and a lithium-ion capacitor a `minimum_voltage` in V.
        """
        stated = dict(capacitance=capacitance, esr=esr, voltage=voltage, leakage=leakage, inductance=inductance)
        pairs = dict(capacitance_tolerance=capacitance_tolerance, cold_esr=cold_esr, thermal=thermal, life=life)
        others = dict(typical=typical, esr_ac=esr_ac, cells=cells, minimum_voltage=minimum_voltage)
        return Cell(*_native.Cell.from_data_sheet(name, {**stated, **pairs, **others}))

    @with_keywords(Condition)
    def under(self, **condition: Unpack[Condition]) -> Cell:
        """The cell at a corner, after wear, or scaled."""
        return Cell(*self._native.under(condition))

    def renamed(self, name: str) -> Cell:
        """The same cell under another name."""
        return Cell(self._native.renamed(name))

    def to_toml(self) -> str:
        """The text of the cell file."""
        return self._native.to_toml()

    def save(self, path: FilePath) -> None:
        """Writes the cell file."""
        Path(path).write_text(self.to_toml(), encoding="utf-8")

    def describe(self, bias: Quantity | None = None, temperature: Quantity | None = None) -> Description:
        """Its parameters and figures, by default at the rated voltage and 25 °C."""
        return Description(self._native.describe({"bias": bias, "temperature": temperature}))

    def sweep(
        self, frequency: ArrayLike | None = None, bias: Quantity | None = None, temperature: Quantity | None = None
    ) -> Sweep:
        """Its exact spectrum with notes and plots; by default from 10 µHz to 100 kHz, at half the rating and 25 °C."""
        frequencies = np.logspace(-5, 5, 201) if frequency is None else floats(frequency, "Hz")
        return Sweep(self._native.sweep(frequencies.tobytes(), {"bias": bias, "temperature": temperature}))

    def impedance(
        self, frequency: ArrayLike, bias: Quantity | None = None, temperature: Quantity | None = None
    ) -> Complexes:
        """The exact impedance in Ω, in the shape of `frequency`; by default at half the rating and 25 °C."""
        return self.sweep(frequency, bias, temperature).impedance.reshape(np.shape(frequency))[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cell) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def __reduce__(self) -> tuple[Any, ...]:
        return Cell.from_toml, (self.to_toml(),)

    def __repr__(self) -> str:
        return f"<scspice.Cell {self.name}: {self._native.about().text}; {self.kind} model>"

    def _repr_svg_(self) -> str:
        return self.sweep().svg()


def as_cell(cell: Cell | FilePath) -> Cell:
    """A cell, or that of a file or a built-in name."""
    return cell if isinstance(cell, Cell) else Cell.load(cell)
