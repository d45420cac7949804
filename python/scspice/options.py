"""The groups of keywords that several functions share. Each does what the command line's flag of that name does."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

from ._values import Quantity

Dialect: TypeAlias = Literal["ngspice", "ltspice", "pspice"]
Form: TypeAlias = Literal["grounded", "circuit"]
Target: TypeAlias = Literal["linux64", "win64", "darwin64"]
"""A system on x86-64 that an FMU's binary can be built for."""
Band: TypeAlias = str | tuple[Quantity, Quantity]
"""Such as "10mHz..1kHz" or (0.01, 1000)."""


class TableOptions(TypedDict, total=False):
    """What overrides the guesses about a table's layout."""

    columns: Mapping[str, str | int]
    """By heading, or by number from 1, such as {"time": 1, "voltage": "Ewe/V"}."""
    units: Mapping[str, str]
    sheet: str | int
    separator: Literal["comma", "semicolon", "tab", "space", "bar"]
    decimal: Literal["point", "comma"]
    encoding: str
    date_order: Literal["dmy", "mdy"]
    allow_truncated: bool


class ReadOptions(TableOptions, total=False):
    """What overrides the guesses about a measurement, or adds what its file leaves out."""

    wanted: Literal["spectrum", "log", "sine"]
    sweep: int
    imaginary_sign: Literal["keep", "flip"]
    current_sign: Literal["keep", "flip"]
    bias: Quantity
    current: Quantity | Sequence[Quantity]
    resistor: Quantity | Sequence[Quantity]
    load: Literal["auto", "turning", "constant"]
    interval: Quantity | Sequence[Quantity]
    scan_rate: Quantity | Sequence[Quantity]
    temperature: Quantity
    frequency: Quantity


class Treatment(ReadOptions, total=False):
    """How measurements are taken, alike in a fit, a comparison and a report."""

    band: Band
    start: Literal["auto", "settled", "cycling", "free"]
    history: str | Sequence[str]
    between_rows: Literal["auto", "linear", "backward", "forward"]
    drive: Literal["auto", "current", "voltage"]
    current_offset: Quantity


class Condition(TypedDict, total=False):
    """A cell at a corner, after wear, or scaled."""

    corner: Literal["typical", "worst"]
    wear: Quantity
    capacitance_scale: Quantity
    resistance_scale: Quantity
    leakage_scale: Quantity


class StringOptions(TypedDict, total=False):
    """How a cell becomes a network, and a string of them."""

    method: Literal["compact", "three-rc", "ladder"]
    tolerance: Quantity
    band: Band
    temperature: Quantity
    series: int
    spread: Quantity
    spread_capacitance: Quantity
    spread_esr: Quantity
    spread_leakage: Quantity
    worst_spread: bool
    seed: int
    balance: Quantity
    balance_above: Quantity


class ModelOptions(StringOptions, total=False):
    """How a cell becomes a network, and a bank of them."""

    parallel: int


class DutyOptions(TableOptions, total=False):
    """How a duty is run. The table's options are those of its profile."""

    initial: Quantity
    redox_initial: Quantity
    repeat: int
    stop_below: Quantity
    stop_above: Quantity
    efficiency: Quantity
    accuracy: Quantity
    hold: bool
    current_sign: Literal["keep", "flip"]
    supply: str


class RunOptions(DutyOptions, total=False):
    """How a duty is simulated."""

    restart_above: Quantity


class SizeOptions(DutyOptions, StringOptions, Condition, total=False):
    """What is asked of a bank."""

    life: Quantity
    esr: Quantity
