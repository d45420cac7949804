"""Supercapacitor models for SPICE, with a known error.

Values are in SI units and temperatures in °C; a quantity may also be a text with a unit, such as "25 mOhm". Current is
positive into the cell. What was assumed stands in a result's `notes`, and a doubt is also issued as a `ScspiceWarning`.

>>> model = Model(Cell.load("kim-2600f"))
>>> round(float(model.simulate(["discharge at 30 A for 10 s"], initial=2.5).voltage[-1]), 1)
2.4
"""

from . import _native, _worker
from .cells import Cell, Description, Sweep
from .cosimulation import Check, Control, FastForward, Figures, Outcome, Run
from .errors import Error, InfeasibleError, InputError, ScspiceWarning, SimulatorError, SimulatorMissingError
from .fitting import Comparison, Estimate, Fit, FittedFigure, Score, compare, fit
from .libraries import Finding, Library, check, emit, import_cell
from .measurements import Log, Measurement, Spectrum, read
from .models import Model, Report
from .results import Table
from .simulation import BankSize, Simulation, Simulator, Sizing, Stopped, Summary, Supplied, size

__version__ = _native.VERSION
__all__ = [
    "BankSize",
    "Cell",
    "Check",
    "Comparison",
    "Control",
    "Description",
    "Error",
    "Estimate",
    "FastForward",
    "Figures",
    "Finding",
    "Fit",
    "FittedFigure",
    "InfeasibleError",
    "InputError",
    "Library",
    "Log",
    "Measurement",
    "Model",
    "Outcome",
    "Report",
    "Run",
    "Score",
    "ScspiceWarning",
    "Simulation",
    "Simulator",
    "SimulatorError",
    "SimulatorMissingError",
    "Sizing",
    "Spectrum",
    "Stopped",
    "Summary",
    "Supplied",
    "Sweep",
    "Table",
    "check",
    "compare",
    "emit",
    "fit",
    "import_cell",
    "read",
    "size",
]

_worker.register()
