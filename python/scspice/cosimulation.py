"""What a co-simulation finds, and what its controller sees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, TypeAlias

from . import _native
from ._values import Quantity, number
from .results import Drawn, Table, record, tables


class Control:
    """The circuit as a controller sees it at one instant."""

    time: float
    """In s. The first call comes at ngspice's first time point, and until then every external source is 0."""
    voltage: float
    """Of the first instance of the cell."""
    current: float
    """Into it."""

    def __init__(self, probes: Sequence[str], readings: Sequence[float]) -> None:
        self.time, self.voltage, self.current, *probed = readings
        self._probes = dict(zip(probes, probed, strict=True))
        self._sources: list[tuple[str, float]] = []
        self._delay: float | None = None

    def probe(self, signal: str) -> float:
        """A signal that was given as one of the `probes`. `control[signal]` is the same."""
        if _label(signal) not in self._probes:
            raise KeyError(f"{signal} is none of the `probes`")
        return self._probes[_label(signal)]

    __getitem__ = probe

    def set(self, source: str, value: Quantity) -> None:
        """Sets a source written as `Vgate gate 0 external`. It holds the value until it is set again."""
        self._sources.append((source, number(value, "A" if source[:1] in "iI" else "V")))

    def call_again_after(self, delay: Quantity) -> None:
        """Asks for the next call after this time and not the usual period, such as at a switching edge."""
        self._delay = number(delay, "s")


Controller: TypeAlias = Callable[[Control], Mapping[str, Quantity] | None]
"""It sets sources through the `Control`, or returns them by name."""


def _label(signal: str) -> str:
    text = "".join(signal.lower().split())
    return text if text.endswith(")") else f"v({text})"


def relay(
    controller: Controller | None, probes: Sequence[str]
) -> Callable[[list[float]], tuple[list[tuple[str, float]], float | None]]:
    """A controller as the native module calls it."""
    labels = [_label(probe) for probe in probes]

    def call(readings: list[float]) -> tuple[list[tuple[str, float]], float | None]:
        control = Control(labels, readings)
        returned = controller(control) if controller is not None else None
        if not isinstance(returned, Mapping | None):
            raise TypeError(f"a controller returns None or sources by name, and not {type(returned).__name__}")
        for source, value in (returned or {}).items():
            control.set(source, value)
        return control._sources, control._delay

    return call


@dataclass(frozen=True)
class Check:
    """One signal against its counterpart."""

    signal: str
    against: str
    unit: str
    error: float
    swing: float
    relative_error: float
    passed: bool


@dataclass(frozen=True)
class Figures:
    """What a designer asks of one cell over a run."""

    instance: str
    final_voltage: float
    lowest_voltage: float
    highest_voltage: float
    voltage_ripple: float | None
    current_ripple: float | None
    mean_current: float
    rms_current: float
    energy_in: float
    energy_out: float
    loss: float
    highest_temperature: float | None


@dataclass(frozen=True)
class Run:
    """One deck."""

    name: str
    passed: bool
    mode: str
    ngspice: str
    points: int
    iterations: int
    checks: list[Check]
    figures: list[Figures]
    hold_up_time: float | None
    waveforms: Table = field(repr=False, compare=False)
    """Such as `time`, `voltage`, `current`, `v(out)` and `native_voltage`. Empty for a repeat in the cold or heat."""


@dataclass(frozen=True)
class FastForward:
    """What a fast-forwarded run cost, how far it may be off, and where its energy went."""

    simulated_time: float
    """The seconds that ngspice ran, in all passes."""
    error: float
    """The estimated error, as a fraction of the swing."""
    jumps: int
    energy_in: float
    energy_out: float
    efficiency: float | None
    life: float | None


class Outcome(Drawn):
    """From `Model.cosim`. A comparison that fails is an outcome, and no exception."""

    passed: bool
    limit: float
    network_error: float
    measurements: dict[str, float | None]
    """The results of the deck's `.meas` lines, by lower-case name."""
    uncertainties: dict[str, float | None]
    """For each of them, how far the last refinement of the run moved it."""
    fast_forward: FastForward | None
    deck: str
    """The first deck with the library in it, to run by hand."""
    runs: list[Run]
    waveforms: Table
    """Those of the first run."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.runs = []
        fields = self._take("passed", "limit", "network_error", "measurements", "uncertainties", "deck")
        summary = fields["fast_forward"]
        self.fast_forward = None if summary is None else record(FastForward, summary)
        for run, table in zip_longest(fields["runs"], tables(reply)):
            checks = [record(Check, check) for check in run["checks"]]
            figures = [record(Figures, of_cell) for of_cell in run["figures"]]
            self.runs.append(record(Run, run, checks=checks, figures=figures, waveforms=table or Table()))
        self.waveforms = self.runs[0].waveforms

    def to_frame(self) -> Any:
        """The waveforms as a pandas frame. It needs pandas."""
        return self.waveforms.to_frame()
