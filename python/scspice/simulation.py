"""The native solver: whole runs, single steps, and sizing."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._values import FilePath, Floats, Frame, Quantity, columns, floats, number, table_text
from .cells import Cell, as_cell
from .errors import InputError
from .options import SizeOptions
from .results import Drawn, Table, record, tables

if TYPE_CHECKING:
    from typing_extensions import Unpack

Profile: TypeAlias = FilePath | Frame | Mapping[str, ArrayLike]
"""A file or a frame, or arrays by the names `time` and either `current` or `power`."""


def duty(steps: str | Sequence[str], profile: Profile | None) -> dict[str, object]:
    """Steps and a profile as the native module takes them."""
    if profile is None or isinstance(profile, str | os.PathLike):
        return {"steps": steps, "profile": profile}
    if isinstance(profile, Frame):
        return {"steps": steps, "profile": table_text(profile), "separator": "comma", "decimal": "point"}
    if not isinstance(profile, Mapping) or set(profile) not in ({"time", "current"}, {"time", "power"}):
        raise InputError("a profile is a path, a frame, or a mapping of `time` and either `current` or `power`")
    name, symbol = ("current", "A") if "current" in profile else ("power", "W")
    times, values = floats(profile["time"], "s"), floats(profile[name], symbol)
    columns(times, values)
    rows = (f"{time},{value}\n" for time, value in zip(times.tolist(), values.tolist(), strict=True))
    return {"steps": steps, "profile": (f"time (s),{name} ({symbol})\n" + "".join(rows)).encode()}


@dataclass(frozen=True)
class Stopped:
    """Where a cut-off ended a run."""

    time: float
    repeat: int
    reason: str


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


def _summary(fields: Mapping[str, Any]) -> Summary:
    return record(Summary, fields, stopped=fields["stopped"] and record(Stopped, fields["stopped"]))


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


class Sizing(Drawn):
    """From `size`."""

    series: int
    parallel: int
    lowest_voltage: float
    margin: float
    capacitance: float
    """The least rated capacitance that would do in one string, for a part of the same R·C."""
    limit: str | None
    """What a smaller capacitance would run into."""
    series_limit: str | None
    life: float | None
    run: Summary

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.run = _summary(self._take(*Sizing.__annotations__)["run"])


def size(
    cell: Cell | FilePath,
    steps: str | Sequence[str] = (),
    *,
    profile: Profile | None = None,
    **options: Unpack[SizeOptions],
) -> Sizing:
    """The bank with the fewest cells that finishes a load from `initial` without falling to `stop_below`."""
    if "initial" not in options:
        raise InputError("a size needs `initial`, the voltage at which the bank starts")
    return Sizing(_native.size(as_cell(cell)._native, {**options, **duty(steps, profile)}))


class Simulator:
    """The native solver under your own control, from `Model.simulator`. Each call holds a drive for a time."""

    def __init__(self, native: _native.Simulator) -> None:
        self._native = native

    @property
    def time(self) -> float:
        """Since the start, in s."""
        return self._native.state()[0]

    @property
    def voltage(self) -> float:
        """Across the pins, in V."""
        return self._native.state()[1]

    @property
    def current(self) -> float:
        """Into the plus pin, in A."""
        return self._native.state()[2]

    @property
    def stored_energy(self) -> float:
        """In J."""
        return self._native.state()[3]

    @property
    def temperature(self) -> float | None:
        """Of the hottest cell in °C, if the cell heats."""
        return self._native.state()[4]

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
