"""What can go wrong."""

from collections.abc import Mapping, Sequence


class Error(Exception):
    """The base of every exception of this package."""

    file: str | None = None
    """The cell file, netlist or table that is at fault."""
    line: int | None = None
    """Its line, from 1."""
    options: Sequence[str] = ()
    """The keywords that would settle it."""
    cause: Mapping[str, str | float] | None = None
    """Of an `InfeasibleError`: its `kind`, and its numbers."""


class InputError(Error, ValueError):
    """A file, a value or a request is not valid."""


class InfeasibleError(InputError):
    """The request is well formed but cannot be met, as a power that the cell cannot give. See `cause`."""


class SimulatorError(Error, RuntimeError):
    """ngspice failed, crashed or ran out of time."""


class SimulatorMissingError(SimulatorError):
    """libngspice is not installed, or will not load."""


class ScspiceWarning(UserWarning):
    """A result may be wrong, or less sure than it looks."""
