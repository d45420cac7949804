"""From measurements to a cell, and a cell against measurements."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._keywords import with_keywords
from ._values import FilePath, Quantity
from .cells import Cell, as_cell
from .errors import InputError
from .measurements import Source, gathered
from .options import Treatment
from .results import Drawn, Table, record, tables

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Score:
    """A cell against one spectrum or log. Errors are relative for a spectrum, and in `unit` for a log."""

    file: str
    rms: float
    largest: float
    threshold: float
    """The `rms` beyond which the match is poor."""
    unit: str
    """A for a log that is replayed by its voltage, V for any other log, and empty for a spectrum."""
    fitted: bool | None
    """Whether the cell was fitted to it, if the cell records that."""
    tests_esr: bool
    start: Any
    """How a log was taken to start."""
    standard: dict[str, Any] | None
    """The standard figures of a constant-current discharge, as measured."""
    model_standard: dict[str, Any] | None
    curves: Table = field(repr=False, compare=False)
    """The measured columns, with the model's beside them."""
    drive: str | None = None
    """What the model was given of a log: "current", "voltage" or "resistor"."""
    current_offset: float | None = None
    """What the log's current sensor reads too much, in A, if that was found or stated."""


class Comparison(Drawn):
    """From `compare`."""

    scores: list[Score]
    """One for each spectrum, then one for each log."""
    rms: float
    """Over all scores. It means something only if all have one unit."""
    largest: float

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        scores = zip(self._take("rms", "largest")["scores"], tables(reply), strict=True)
        self.scores = [record(Score, score, curves=curves) for score, curves in scores]


@dataclass(frozen=True)
class Estimate:
    """One parameter of a fitted cell, at the middle of the measured voltages and 25 °C."""

    value: float
    unit: str
    standard_error: float | None
    on_bound: bool
    undetermined: bool
    """Whether the data alone leaves it open."""
    measured: bool = True
    """False if it makes up a capacitance or an ESR that the data cannot show."""


@dataclass(frozen=True)
class FittedFigure:
    """A fitted cell's capacitance in F or its ESR in Ω, with a second opinion from the data alone."""

    value: float
    measured: bool
    """Whether the data shows it. If not, `value` only stands in for it."""
    standard_error: float | None
    direct: float | None
    """The value straight from the data, with no model."""
    method: str
    """How `direct` was read, or why the figure is not measured."""
    agrees: bool
    """False if the model's value and the data's disagree."""


class Fit(Drawn):
    """From `fit`."""

    cell: Cell
    capacitance: FittedFigure | None
    """None if only self-discharge was fitted."""
    esr: FittedFigure | None
    """None if only self-discharge was fitted."""
    current_offset: float | None
    """What the current sensor reads too much, in A, in the first log that has an offset."""
    parameters: dict[str, Estimate]
    """By their names in the cell file."""
    residuals: Comparison
    ranking: list[dict[str, Any]]
    """The candidates, best first."""
    correlations: list[dict[str, Any]]
    """The strong ones between parameters."""
    prior_effects: list[dict[str, float]]
    """How far the priors decide a prediction."""
    self_discharge: dict[str, Any] | None

    def __init__(self, cell: _native.Cell, reply: _native.Reply, residuals: _native.Reply) -> None:
        super().__init__(reply)
        fields = self._take("ranking", "correlations", "prior_effects", "self_discharge", "current_offset")
        self.capacitance, self.esr = (
            fields[name] and record(FittedFigure, fields[name]) for name in ("capacitance", "esr")
        )
        self.parameters = {estimate["name"]: record(Estimate, estimate) for estimate in fields["parameters"]}
        self.cell, self.residuals = Cell(cell), Comparison(residuals)

    def svg(self) -> str:
        """The first few measurements with the model, and their errors."""
        return self.residuals.svg()


@with_keywords(Treatment)
def fit(
    *measurements: Source | Iterable[Source],
    kind: Literal["branches", "ladder", "porous", "relaxation", "free"] | None = None,
    zarcs: int | None = None,
    branches: int | None = None,
    degree: int | None = None,
    objective: Literal["relative", "funaki"] = "relative",
    fix: Mapping[str, Quantity] | None = None,
    bound: Mapping[str, tuple[Quantity | None, Quantity | None]] | None = None,
    procedure: Literal["three-branch", "two-branch", "self-discharge"] | None = None,
    refine: bool = False,
    cell: Cell | FilePath | None = None,
    capacitance: Quantity | None = None,
    rated_voltage: Quantity | None = None,
    name: str | None = None,
    **treatment: Unpack[Treatment],
) -> Fit:
    """Fits one cell to spectra and logs, with no starting guess. Each is a path, a frame or a `Measurement`.

    Without `kind` every model is tried and ranked. `fix` and `bound` go by the names in the cell file, such as
    {"d": 1}. `cell` or `capacitance` is that whose self-discharge an open-circuit log shows.
    """
    read, keywords = gathered(measurements, treatment)
    keywords.update(kind=kind, zarcs=zarcs, branches=branches, degree=degree, objective=objective, fix=fix, bound=bound)
    keywords.update(procedure=procedure, refine=refine, capacitance=capacitance, rated_voltage=rated_voltage, name=name)
    return Fit(*_native.fit(read, {**keywords, "cell": None if cell is None else as_cell(cell)._native}))


@with_keywords(Treatment)
def compare(
    cell: Cell | FilePath, *measurements: Source | Iterable[Source], **treatment: Unpack[Treatment]
) -> Comparison:
    """Scores a cell against measurements. Of a log only the start is fitted, and the notes say so."""
    read, keywords = gathered(measurements, treatment)
    if not read:
        raise InputError("a comparison needs a measurement")
    return Comparison(_native.compare(as_cell(cell)._native, read, keywords))
