"""A cell or a bank as a network, and all that is done with one."""

from __future__ import annotations

import functools
import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._keywords import with_keywords
from ._values import FilePath, Quantity, floats, is_text_of_a_netlist, netlist
from .cells import Cell, as_cell
from .cosimulation import Controller, Outcome, relay
from .errors import InputError
from .measurements import Source, gathered
from .options import Dialect, Form, ModelOptions, RunOptions, Target, Treatment
from .results import Result, heed
from .simulation import Profile, Simulation, Simulator, duty

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Report(Result):
    """From `Model.report`."""

    html: str
    """One self-contained page."""
    verdict: Literal["pass", "caution", "fail"]

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self._take("html", "verdict")

    def save(self, path: FilePath) -> None:
        """Writes the page."""
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # In a frame, so that its styles stay out of the notebook.
        return f'<iframe srcdoc="{html.escape(self.html)}" style="width: 100%; height: 40em; border: 0"></iframe>'


class Model(Result):
    """A cell or a bank as a network with a known error.

    With `like`, a library from scspice, the options that are left open are those that it was made with.
    """

    cell: Cell
    error: float
    """The largest |Z − Z_exact| / |Z_exact| over the band and from 0 V to the rating."""

    @with_keywords(ModelOptions)
    def __init__(self, cell: Cell | FilePath, *, like: FilePath | None = None, **options: Unpack[ModelOptions]) -> None:
        self.cell, self._like, self._options = as_cell(cell), like, options
        if like is None:
            self._native = _native.Model(self.cell._native, options)
        else:
            self._native = netlist(like).model(self.cell._native, options)
        super().__init__(self._native.about())
        self._take("error")

    def __reduce__(self) -> tuple[Any, ...]:
        like = self._like
        if like is not None and not is_text_of_a_netlist(like):
            # A library from scspice is ASCII, but for any comments that were added.
            like = Path(like).read_text(encoding="latin-1")
        return functools.partial(Model, self.cell, like=like, **self._options), ()

    def library(
        self, dialect: Dialect = "ngspice", *, initial: bool = True, thermal_pin: bool = False, form: Form = "grounded"
    ) -> str:
        """The text of a SPICE library. `Library` has several cells in one, symbols and a test bench."""
        style = {"dialect": dialect, "initial": initial, "thermal_pin": thermal_pin, "form": form}
        return _native.library([self._native], style, "library", "")

    def verilog_a(self) -> str:
        """The text of a Verilog-A module."""
        return self._native.verilog_a()

    def fmu(self, path: FilePath, *, target: Target | Sequence[Target] = ()) -> tuple[str, ...]:
        """Writes an FMU of FMI 2.0, with a binary if a C compiler is there. Returns notes on what was left out.

        `target` names the systems to build for, in place of this one. zig builds for all of them, where it is
        installed; one that no compiler here builds for raises `InputError`.
        """
        content, reply = self._native.fmu({"target": target})
        Path(path).write_bytes(content)
        return heed(reply)

    @with_keywords(RunOptions)
    def simulate(
        self,
        steps: str | Sequence[str] = (),
        *,
        profile: Profile | None = None,
        at: ArrayLike | None = None,
        every: Quantity | None = None,
        cells: bool = False,
        **options: Unpack[RunOptions],
    ) -> Simulation:
        """Runs steps such as "discharge at 30 A for 10 s", and then a profile, in the native solver.

        Rows stand `at` some times or at `every` interval, in s, and else at each step of the solver. With `cells` each
        cell's voltage has a column. A step that cannot finish raises `InfeasibleError`.
        """
        rows = {"at": None if at is None else floats(at, "s").ravel().tolist(), "every": every, "cells": cells}
        return Simulation(self._native.simulate({**options, **rows, **duty(steps, profile)}))

    def simulator(self, initial: Quantity = 0) -> Simulator:
        """The native solver, settled and at rest at a voltage."""
        return Simulator(self._native.simulator(initial))

    @with_keywords(Treatment)
    def report(self, *measurements: Source | Iterable[Source], **treatment: Unpack[Treatment]) -> Report:
        """Compares the model with any measurements, checks its library in ngspice, and makes a page of both."""
        return Report(self._native.report(*gathered(measurements, treatment)))

    def cosim(
        self,
        circuit: FilePath | None = None,
        *,
        mode: Literal["subckt", "live", "both"] = "subckt",
        form: Form = "grounded",
        probes: str | Sequence[str] = (),
        controller: Controller | None = None,
        period: Quantity | None = None,
        library: FilePath | None = None,
        subcircuit: str | None = None,
        compatibility: Literal["ps", "lt", "ltps", "ki", "kiltps", "hs"] | None = None,
        limit: Quantity | None = None,
        timeout: Quantity | None = None,
        largest_step: Quantity | None = None,
        refine: bool = True,
        fast_forward: bool = False,
        library_path: FilePath | Sequence[FilePath] = (),
    ) -> Outcome:
        """Runs the model in ngspice, in a child process, and compares it with the native solver.

        `circuit` is a deck's text or path, or a built-in circuit; without it three built-in checks run. `library`, a
        text or a path, is tested in place of a fresh one. `controller` is called on this thread every `period` of
        simulated time. An exception in it ends the run, and is raised here. With `refine`, finer runs of a circuit
        confirm its results. `library_path` names folders to search for the parts that the deck lacks.
        `fast_forward` jumps over most of a converter's switching, and gives means over a period.
        """
        if (controller is None) != (period is None):
            raise InputError("`controller` and `period` go together")
        signals = [probes] if isinstance(probes, str) else list(probes)
        keywords: dict[str, object] = {"deck" if is_text_of_a_netlist(circuit) else "circuit": circuit}
        keywords.update(mode=mode, probes=signals, period=period, subcircuit=subcircuit, compatibility=compatibility)
        keywords.update(limit=limit, timeout=timeout, largest_step=largest_step)
        keywords.update(form=form, refine=refine, fast_forward=fast_forward)
        is_one_folder = isinstance(library_path, str) or not isinstance(library_path, Sequence)
        keywords.update(library_path=[library_path] if is_one_folder else library_path)
        keywords.update(library=None if library is None else netlist(library))
        return Outcome(_native.cosim(self._native, relay(controller, signals), keywords))
