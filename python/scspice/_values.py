"""From what a user passes to what the native module takes."""

import os
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from .errors import InputError

Quantity: TypeAlias = float | str
FilePath: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]


@runtime_checkable
class Frame(Protocol):
    """A pandas frame, which this package does not need installed."""

    def to_csv(self, *arguments: Any, **keywords: Any) -> Any:
        """Its text."""


def number(value: Quantity, symbol: str) -> float:
    """A quantity in the unit with this symbol."""
    return _native.quantity(value, symbol) if isinstance(value, str) else float(value)


def unmasked(values: ArrayLike) -> NDArray[Any]:
    """An array. What lies under a mask must not pass for data."""
    if np.any(getattr(values, "_mask", False)):
        raise InputError("an array has masked values; leave those rows out")
    return np.asarray(values)


def floats(values: ArrayLike, symbol: str) -> Floats:
    """Real quantities, of any shape. Durations and dates become seconds."""
    array = unmasked(values)
    match array.dtype.kind:
        case "U" | "O":
            return np.array([number(element, symbol) for element in array.ravel().tolist()]).reshape(array.shape)
        case "m" | "M" if symbol == "s" and array.size:
            elapsed = array - array.flat[0] if array.dtype.kind == "M" else array
            return np.asarray(elapsed / np.timedelta64(1, "s"), dtype=np.float64)
        case "f" | "i" | "u":
            return array.astype(np.float64)
        case _:
            raise InputError(f"values in {symbol} must be real numbers, and these are {array.dtype}")


def columns(*arrays: Floats) -> list[bytes]:
    """The bytes of arrays that make a table."""
    if any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"the arrays must have one dimension and one length; their shapes are {shapes}")
    return [array.tobytes() for array in arrays]


def table_text(table: Any) -> bytes:
    """A frame as a file would hold it, so that its headings are understood as a file's are."""
    import pandas

    frame = pandas.DataFrame(table)
    is_timed = frame.index.dtype.kind in "mM"
    if is_timed or any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.rename_axis(frame.index.name or "time").reset_index() if is_timed else frame.reset_index()
    names, values = [], []
    for name, column in frame.items():
        match column.dtype.kind:
            case "c":
                names += ["real", "imag"]
                values += [column.to_numpy().real, column.to_numpy().imag]
            case "m" | "M":
                elapsed = column - column.min() if column.dtype.kind == "M" else column
                names.append("time (s)")
                values.append(elapsed.dt.total_seconds().to_numpy())
            case _:
                names.append(name)
                values.append(column.to_numpy())
    has_headings = any(isinstance(name, str) for name in names)
    text: str = pandas.DataFrame(dict(enumerate(values))).to_csv(index=False, header=names if has_headings else False)
    return text.encode()


def is_text_of_a_netlist(source: object) -> bool:
    """A netlist has several lines, and a path has one."""
    return isinstance(source, str) and "\n" in source


def netlist(source: FilePath) -> _native.Netlist:
    """From its text or its path."""
    return _native.Netlist.parse(str(source)) if is_text_of_a_netlist(source) else _native.Netlist.read(source)
