"""The native solver: whole runs, single steps, and sizing."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._keywords import with_keywords
from ._values import FilePath, Floats, Frame, Quantity, columns, floats, number, table_text
from .cells import Cell, as_cell
from .errors import InputError
from .options import SizeOptions
from .results import Drawn, Table, record, tables

if TYPE_CHECKING:
    from typing_extensions import Unpack

Profile: TypeAlias = FilePath | Frame | Mapping[str, ArrayLike]
"""A file or a frame, or arrays by the names `time` and either `current` or `power`, and perhaps `temperature`."""

SYMBOLS = {"time": "s", "current": "A", "power": "W", "temperature": "°C"}


def duty(steps: str | Sequence[str], profile: Profile | None) -> dict[str, object]:
    """Steps and a profile as the native module takes them."""
    if profile is None or isinstance(profile, str | os.PathLike):
        return {"steps": steps, "profile": profile}
    if isinstance(profile, Frame):
        return {"steps": steps, "profile": table_text(profile), "separator": "comma", "decimal": "point"}
    names = set(profile) - {"temperature"} if isinstance(profile, Mapping) else set()
    if names not in ({"time", "current"}, {"time", "power"}):
        raise InputError("a profile is a path, a frame, or a mapping of `time` and either `current` or `power`")
    symbols = {name: symbol for name, symbol in SYMBOLS.items() if name in profile}
    arrays = [floats(profile[name], symbol) for name, symbol in symbols.items()]
    columns(*arrays)
    heading = ",".join(f"{name} ({symbol})" for name, symbol in symbols.items())
    rows = (",".join(map(str, row)) for row in zip(*(array.tolist() for array in arrays), strict=True))
    return {"steps": steps, "profile": "\n".join([heading, *rows, ""]).encode()}


@dataclass(frozen=True)
class Stopped:
    """Where a cut-off ended a run."""

    time: float
    repeat: int
    reason: str


@dataclass(frozen=True)
class Supplied:
    """What the sources beside the cell gave: in A, in J at the cell's pins, and in C."""

    peak_current: float
    energy: float
    charge: float


@dataclass(frozen=True)
class Summary:
    """The answers of a run. They are found within the solver's steps, whichever rows are asked for."""

    completed: bool
    stopped: Stopped | None
    time: float
    """At the end, as are `voltage` and `current`."""
    voltage: float
    current: float
    lowest_voltage: float
    highest_voltage: float
    highest_cell: dict[str, float]
    overvoltage: dict[str, float] | None
    """Where a cell first passed its rated voltage."""
    energy_in: float
    energy_out: float
    energy_stored: float
    loss: float
    rms_current: float
    highest_temperature: float | None
    life: float | None
    """In s, if this duty went on for ever."""
    network_error: float
    lowest_cell_voltage: float | None = None
    supply: Supplied | None = None
    outages: int | None = None
    """With `restart_above`, how often the load browned out; `time_off` is for how long in all, in s."""
    time_off: float | None = None
    ambient: list[float] | None = None
    """The lowest and highest ambient in °C, if it followed the profile."""


def _summary(fields: Mapping[str, Any]) -> Summary:
    stopped = fields["stopped"] and record(Stopped, fields["stopped"])
    return record(Summary, fields, stopped=stopped, supply=fields["supply"] and record(Supplied, fields["supply"]))


class Simulation(Drawn):
    """From `Model.simulate`."""

    time: Floats
    voltage: Floats
    current: Floats
    temperature: Floats | None
    """Of a cell that heats."""
    columns: Table
    """Those, and any of single cells."""
    summary: Summary

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        (self.columns,), self.summary = tables(reply), _summary(reply.fields())
        self.time, self.voltage, self.current = (self.columns[name] for name in ("time", "voltage", "current"))
        self.temperature = self.columns.get("temperature")

    def to_frame(self) -> Any:
        """All columns as a pandas frame. It needs pandas."""
        return self.columns.to_frame()


@dataclass(frozen=True)
class BankSize:
    """The main figures of a `Sizing`, as it gives them for other parts and corners."""

    name: str
    series: int
    parallel: int
    lowest_voltage: float
    margin: float
    capacitance: float
    life: float | None


class Sizing(Drawn):
    """From `size`. Each figure is that of its own worst case."""

    name: str | None
    """Of the part; none if only a capacitance was asked for."""
    series: int
    parallel: int
    lowest_voltage: float
    margin: float
    capacitance: float
    """The least rated capacitance that would do in one string, for a part of the same R·C; with no part, the bank's."""
    limit: str | None
    """What a smaller capacitance would run into."""
    series_limit: str | None
    case: str | None
    """The worst case in which `limit` decides, if the cells differ; likewise `series_case`."""
    series_case: str | None
    life: float | None
    confirmations: int
    """In how many further runs, with random cells or after a long wait, the bank was confirmed."""
    guaranteed: BankSize | None
    """The answer at the worst corner of the data sheet."""
    alternatives: list[BankSize]
    """Of several parts, each that will do, best first."""
    run: Summary

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        fields = self._take(*Sizing.__annotations__)
        self.run = _summary(fields["run"])
        self.guaranteed = fields["guaranteed"] and record(BankSize, fields["guaranteed"])
        self.alternatives = [record(BankSize, bank) for bank in fields["alternatives"]]


@with_keywords(SizeOptions)
def size(
    cell: Cell | FilePath | Sequence[Cell | FilePath] | None = None,
    steps: str | Sequence[str] = (),
    *,
    profile: Profile | None = None,
    **options: Unpack[SizeOptions],
) -> Sizing:
    """The bank with the fewest cells that finishes a load from `initial` without falling to `stop_below`.

    Several cells are ranked. With none, the capacitance of the whole bank is found.
    """
    if "initial" not in options:
        raise InputError("a size needs `initial`, the voltage at which the bank starts")
    parts = [cell] if isinstance(cell, Cell | str | os.PathLike) else cell or []
    return Sizing(_native.size([as_cell(part)._native for part in parts], {**options, **duty(steps, profile)}))


class Simulator:
    """The native solver under your own control, from `Model.simulator`. Each call holds a drive for a time."""

    def __init__(self, native: _native.Simulator) -> None:
        self._native = native

    @property
    def time(self) -> float:
        """Since the start, in s."""
        return self._native.time

    @property
    def voltage(self) -> float:
        """Across the pins, in V."""
        return self._native.voltage

    @property
    def current(self) -> float:
        """Into the plus pin, in A."""
        return self._native.current

    @property
    def stored_energy(self) -> float:
        """In J."""
        return self._native.stored_energy

    @property
    def temperature(self) -> float | None:
        """Of the hottest cell in °C, if the cell heats."""
        return self._native.temperature

    def copy(self) -> Simulator:
        """A snapshot to go back to."""
        return Simulator(self._native.copy())

    __copy__ = copy

    def apply_current(self, current: Quantity, duration: Quantity) -> None:
        """Holds a current."""
        self._native.apply_current(number(current, "A"), number(duration, "s"))

    def apply_power(self, power: Quantity, duration: Quantity) -> None:
        """Holds a power. Raises `InfeasibleError` when the cell cannot give it."""
        self._native.apply_power(number(power, "W"), number(duration, "s"))

    def apply_source(self, voltage: Quantity, resistance: Quantity, duration: Quantity) -> None:
        """Connects a source behind a resistance, which may be 0."""
        self._native.apply_source(number(voltage, "V"), number(resistance, "Ohm"), number(duration, "s"))

    def run(self, step: str) -> None:
        """Runs a step such as "discharge at 40 W until 1.15 V"."""
        self._native.run(step)
