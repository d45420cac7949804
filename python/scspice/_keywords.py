"""Lists the shared keywords in the docstrings that `help` shows."""

import inspect
from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

MEANINGS = {
    "columns": 'by heading or number, such as {"time": 1}',
    "units": 'of columns, such as {"current": "mA"}',
    "separator": '"comma", "semicolon", "tab", "space" or "bar"',
    "decimal": '"point" or "comma"',
    "encoding": 'of the text, such as "windows-1251"',
    "date_order": '"dmy" or "mdy"',
    "allow_truncated": "drops a last row that is cut off",
    "wanted": '"spectrum", "log" or "sine"',
    "sheet": "of a workbook, by name or number",
    "sweep": "one of several, counted from 1",
    "imaginary_sign": '"keep" or "flip"',
    "current_sign": '"keep" or "flip"; current and power are positive into the cell',
    "bias": "V, of a spectrum",
    "current": "A, in place of what a log gives",
    "resistor": "Ω, that a log without a current was discharged into",
    "load": '"auto", "turning" or "constant": when a current that is not logged flows',
    "interval": "s, between the rows of a log",
    "scan_rate": "V/s, of a voltage sweep",
    "temperature": "°C",
    "frequency": "Hz, of a sine record",
    "band": 'Hz, such as "10mHz..1kHz" or (0.01, 1000)',
    "start": '"auto", "settled", "cycling" or "free": the state in which a log begins',
    "history": "the steps that came before a log",
    "between_rows": '"auto", "linear", "backward" or "forward": how the current runs between rows',
    "drive": '"auto", "current" or "voltage": which of a log\'s two signals the model is given',
    "current_offset": 'A, what the current sensor reads when no current flows, or "auto" to find that from the log',
    "corner": '"typical", or "worst" for what the data sheet guarantees',
    "wear": "the share of its life that the cell has used, from 0 to 1",
    "capacitance_scale": "a factor on every capacitance",
    "resistance_scale": "a factor on every resistance but the leakage",
    "leakage_scale": "a factor on the leakage current",
    "method": '"compact", "three-rc" or "ladder"',
    "tolerance": "the largest impedance error, as a fraction",
    "series": "the number of cells in a string",
    "parallel": "the number of strings",
    "spread": "how far capacitance, ESR and leakage differ from cell to cell, as a fraction",
    "spread_capacitance": "that fraction for capacitance alone",
    "spread_esr": "that fraction for ESR alone",
    "spread_leakage": "that fraction for leakage alone",
    "worst_spread": "makes the first cell of each string the weakest, and the rest the strongest",
    "seed": "the same seed draws the same cells",
    "balance": "Ω, a resistor across each cell",
    "balance_above": "V, of one cell, above which alone that resistor conducts",
    "initial": "V, at which the cell or bank has settled",
    "redox_initial": "V, of the redox branch at the start",
    "repeat": "how often the whole duty is run",
    "stop_below": "V, the lower cut-off",
    "stop_above": "V, the upper cut-off",
    "restart_above": "V, at which a load that the lower cut-off switched off is on again",
    "supply": 'a source beside the whole duty, such as "drive 3 V through 20 Ohm and a diode of 0.3 V"',
    "efficiency": "of a converter between the cell and every power, as a fraction",
    "accuracy": "the error allowed in one step, as a fraction of the swing",
    "hold": "holds each row of the profile until the next",
    "life": "s, the least life that will do",
    "esr": "Ω, of the whole bank, when no cell is given",
}


def with_keywords(options: type) -> Callable[[Function], Function]:
    """Adds the keys of a `TypedDict` from `scspice.options` to a function's docstring."""

    def documented(function: Function) -> Function:
        lines = "".join(f"\n    {name}: {MEANINGS[name]}" for name in options.__annotations__)
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nKeywords:{lines}".lstrip()
        return function

    return documented
