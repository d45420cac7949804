"""Spectra and logs, from files, frames or arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._keywords import with_keywords
from ._values import Complexes, FilePath, Floats, Frame, Quantity, columns, floats, table_text, unmasked
from .errors import InputError
from .options import ReadOptions
from .results import Drawn, Table, tables

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Measurement(Drawn):
    """The spectra or the logs of one file, from `read`. Its arrays hold them one after the other."""

    name: str
    temperature: float | None
    rated_voltage: float | None
    """If the file states it."""
    biases: list[float | None]
    """One for each spectrum; none for logs."""
    tables: list[Table]
    """Each spectrum's `frequency`, `real` and `imag`, or each log's `time`, `voltage` and `current`."""

    def __init__(self, maker: str, *arguments: Any) -> None:
        """`maker` names the native function that makes it of `arguments`."""
        self._recipe = (maker, *arguments)
        native: _native.Measurement = getattr(_native.Measurement, maker)(*arguments)
        reply = native.about()
        super().__init__(reply, f"{reply.text}: ")
        self._take("name", "temperature", "rated_voltage", "biases")
        self._native, self.tables = native, tables(reply)

    def __getstate__(self) -> dict[str, Any]:
        maker, source, *others = self._recipe
        # The file may not be there where the measurement is unpickled.
        recipe = ("parse", self.name, Path(source).read_bytes(), *others) if maker == "read" else self._recipe
        return {**super().__getstate__(), "_native": None, "_recipe": recipe}

    def __setstate__(self, state: dict[str, Any]) -> None:
        maker, *arguments = state["_recipe"]
        vars(self).update(state, _native=getattr(_native.Measurement, maker)(*arguments))

    def _joined(self, name: str) -> Floats:
        return np.concatenate([getattr(table, name) for table in self.tables])

    @property
    def frequency(self) -> Floats:
        """In Hz."""
        return self._joined("frequency")

    @property
    def impedance(self) -> Complexes:
        """In Ω, with a negative imaginary part for a capacitor."""
        return self._joined("real") + np.complex128(1j) * self._joined("imag")

    @property
    def time(self) -> Floats:
        """In s."""
        return self._joined("time")

    @property
    def voltage(self) -> Floats:
        """In V."""
        return self._joined("voltage")

    @property
    def current(self) -> Floats:
        """In A, into the cell. NaN where the file does not give it."""
        return self._joined("current")

    def __repr__(self) -> str:
        rows = " + ".join(str(len(next(iter(table.values())))) for table in self.tables)
        return f"<scspice.{type(self).__name__} {self.name}: {rows} {'frequencies' if self.biases else 'rows'}>"


class Spectrum(Measurement):
    """One sweep of frequency, with a complex impedance whose imaginary part is negative for a capacitor."""

    def __init__(
        self,
        frequency: ArrayLike,
        impedance: ArrayLike,
        bias: Quantity | None = None,
        *,
        temperature: Quantity | None = None,
        name: str = "spectrum",
    ) -> None:
        if not np.iscomplexobj(impedance):
            raise InputError("the impedance must be complex, such as real + 1j * imag")
        whole = unmasked(impedance).astype(np.complex128)
        frequencies, real, imag = columns(floats(frequency, "Hz"), whole.real, whole.imag)
        stated = {"bias": bias, "temperature": temperature}
        super().__init__("spectrum", name, frequencies, real, imag, stated)


class Log(Measurement):
    """One record in time. The current is positive into the cell, and one value stands for every row."""

    def __init__(
        self,
        time: ArrayLike,
        voltage: ArrayLike,
        current: ArrayLike,
        *,
        temperature: Quantity | None = None,
        name: str = "log",
    ) -> None:
        seconds, amperes = floats(time, "s"), floats(current, "A")
        amperes = np.full(seconds.shape, amperes) if amperes.ndim == 0 else amperes
        times, voltages, currents = columns(seconds, floats(voltage, "V"), amperes)
        super().__init__("log", name, times, voltages, currents, {"temperature": temperature})


Source: TypeAlias = Measurement | FilePath | Frame


@with_keywords(ReadOptions)
def read(source: FilePath | Frame, **options: Unpack[ReadOptions]) -> Measurement:
    """Reads an instrument's text file or workbook, or a pandas frame, whose headings are understood as a file's."""
    if isinstance(source, str | os.PathLike):
        return Measurement("read", source, options)
    if not isinstance(source, Frame):
        raise TypeError(f"a measurement is a path, a frame, a Spectrum or a Log, and not {type(source).__name__}")
    layout = {"separator": "comma", "decimal": "point", "encoding": "utf-8"}
    return Measurement("parse", "frame", table_text(source), {**options, **layout})


def gathered(
    sources: Iterable[Source | Iterable[Source]], keywords: Mapping[str, Any]
) -> tuple[list[_native.Measurement], dict[str, Any]]:
    """Reads what is not yet read, by the keywords that are for reading. Also returns the other keywords."""
    flat: list[Any] = []
    for source in sources:
        flat.extend(source if isinstance(source, Iterable) and not isinstance(source, str | Frame) else [source])
    reading = {name: value for name, value in keywords.items() if name in ReadOptions.__optional_keys__}
    if reading and all(isinstance(source, Measurement) for source in flat):
        raise InputError(f"`{next(iter(reading))}` is for reading a file; give it to `read`, `Spectrum` or `Log`")
    measurements = [source if isinstance(source, Measurement) else read(source, **reading) for source in flat]
    return [measurement._native for measurement in measurements], {
        name: keywords[name] for name in keywords.keys() - reading.keys()
    }
