"""PyFMI runs FMUs in both forms, and linearises them. It writes in the working folder."""

import sys
from typing import Any

import numpy as np
import pyfmi
from parts import Part, columns, compare, parts, scspice

# Without the FMU's dependencies, CVode has no Jacobian, and the porous cell takes over ten thousand.
MOST_STEPS = 1000
# The default tolerance of a network.
IMPEDANCE_TOLERANCE = 0.005


def loaded(part: Part, form: str, current: float) -> Any:
    unit = pyfmi.load_fmu(part.export(), kind=form)
    unit.set(["V0", "current"], [part.initial, current])
    return unit


def charge(part: Part, form: str) -> Any:
    """Compares a minute's charge with the native solver's, and returns the unit at its end."""
    unit = loaded(part, form, part.current)
    options = unit.simulate_options()
    options.update(ncp=60, result_handling="memory")
    if form == "ME":
        options["CVode_options"]["verbosity"] = 50
    else:
        options["silent_mode"] = True
    result = unit.simulate(0, 60, options=options)
    label = f"PyFMI {pyfmi.__version__}, {form}, {part.name}"
    if form == "ME":
        steps = result.solver.statistics["nsteps"]
        label += f", {steps} steps"
        if steps > MOST_STEPS:
            sys.exit(f"{label}: that is too many")
    compare(label, result["voltage"], part.native(f"charge at {part.current} A for 60 s")["voltage"])
    return unit


def state_space(unit: Any, *, by_dependencies: bool) -> list[Any]:
    matrices = unit.get_state_space_representation(use_structure_info=by_dependencies)
    return [matrix.toarray() if hasattr(matrix, "toarray") else matrix for matrix in matrices]


def check_dependencies(part: Part, unit: Any) -> None:
    """What PyFMI finds by the listed dependencies must be what it finds by trying every state."""
    listed, tried = (state_space(unit, by_dependencies=choice) for choice in (True, False))
    for name, sparse, dense in zip("ABCD", listed, tried, strict=True):
        if np.abs(sparse - dense).max() > 1e-4 * np.abs(dense).max():
            sys.exit(f"{part.name}: the dependencies change the matrix {name}:\n{sparse}\n{dense}")


def check_impedance(part: Part) -> None:
    """The linearised unit at rest must have the cell's exact impedance, below where its inductance counts."""
    unit = loaded(part, "ME", 0)
    unit.initialize()
    unit.event_update()
    unit.enter_continuous_time_mode()
    a, b, c, d = state_space(unit, by_dependencies=True)
    exact = columns(scspice(f"impedance {part.arguments} --bias {part.initial} --band 1mHz..1Hz").splitlines())
    errors = []
    for frequency, real, imag in zip(exact["frequency"], exact["real"], exact["imag"], strict=True):
        found = (c @ np.linalg.solve(2j * np.pi * frequency * np.eye(len(a)) - a, b) + d)[0, 0]
        errors.append(abs(found / complex(real, imag) - 1))
    print(f"PyFMI, linearised, {part.name}: at worst {100 * max(errors):.2g} % off the exact impedance")
    if not all(error <= IMPEDANCE_TOLERANCE for error in errors):
        sys.exit("that is too far")


def main() -> None:
    for part in parts():
        charge(part, "CS")
        check_dependencies(part, charge(part, "ME"))
        # A bank of cells that differ has no exact impedance.
        if "--spread" not in part.arguments:
            check_impedance(part)


if __name__ == "__main__":
    main()
