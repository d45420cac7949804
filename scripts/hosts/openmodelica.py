"""OpenModelica runs FMUs in a circuit, and OMSimulator in a feedback loop. It writes in the working folder."""

import math
import subprocess
import sys
from pathlib import Path

from parts import Columns, Part, compare, parts, read_columns

SCRIPT = """importFMU("{file}");
loadFile("{name}_me_FMU.mo");
loadFile("{name}.mo");
simulate(Run, stopTime=60, numberOfIntervals=60, tolerance=1e-8, outputFormat="csv", fileNamePrefix="{name}_run",
  simflags="-nlssMaxDensity=0");
getErrorString();
"""

# Its output follows its input at once, so it closes an algebraic loop with any output that follows the current at once.
CONTROLLER = """loadString("model Controller input Real sensed; output Real current = sensed/25; end Controller;");
buildModelFMU(Controller, version="2.0", fmuType="cs");
getErrorString();
"""

FEEDBACK = """oms_newModel("m")
oms_addSystem("m.s", oms_system_wc)
oms_addSubModel("m.s.cell", "{file}")
oms_addSubModel("m.s.controller", "Controller.fmu")
oms_addConnection("m.s.cell.{output}", "m.s.controller.sensed")
oms_addConnection("m.s.controller.current", "m.s.cell.current")
oms_setResultFile("m", "")
oms_setStopTime("m", 1)
oms_instantiate("m")
oms_initialize("m")
oms_simulate("m")
print("voltage", (oms_getReal("m.s.cell.voltage")))
"""


def run(*command: str) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=600)
    if done.returncode != 0:
        sys.exit(done.stdout)
    return done.stdout


def in_the_circuit(part: Part) -> Columns:
    circuit = Path(__file__).with_name("circuit.mo").read_text().replace("IMPORTED", f"{part.name}_me_FMU")
    values = f"V0 = {part.initial}, supply = {part.supply}, resistance = {part.resistance}"
    Path(f"{part.name}.mo").write_text(f"{circuit}\nmodel Run extends Circuit({values}); end Run;\n")
    Path("run.mos").write_text(SCRIPT.format(file=part.export(), name=part.name))
    said = run("omc", "--allowNonStandardModelica=reinitInAlgorithms", "run.mos")
    if "The simulation finished successfully" not in said:
        sys.exit(said)
    return read_columns(f"{part.name}_run_res.csv")


def fed_back(part: Part, output: str) -> str:
    """What OMSimulator says of a cell whose current the controller sets from one of its outputs."""
    Path("feedback.lua").write_text(FEEDBACK.format(file=part.export(), output=output))
    return run("OMSimulator", "feedback.lua")


def main() -> None:
    host = "OpenModelica " + run("omc", "--version").strip()
    plain, *_, warm = all_parts = parts()
    for part in all_parts:
        found = in_the_circuit(part)
        native = part.native(f"drive {part.supply} V through {part.resistance} Ohm for 60 s")
        compare(f"{host}, {part.name}", found["cell.unit.voltage"], native["voltage"])
        if part is warm:
            compare(f"{host}, its temperature", found["cell.unit.temperature"], native["temperature"], "K")
        if part is plain:
            # 10 F charges from 1 V to 2.5 V through 2 Ohm and its own 50 mOhm.
            exact = [2.5 - 1.5 * 2 / 2.05 * math.exp(-time / 20.5) for time in found["time"]]
            compare(f"{host}, against the closed form", found["cell.unit.voltage"], exact)

    Path("controller.mos").write_text(CONTROLLER)
    run("omc", "controller.mos")
    said = fed_back(warm, "temperature")
    if "Alg. loop" in said or "Alg. loop" not in fed_back(warm, "voltage"):
        sys.exit(f"OMSimulator must find a loop through the voltage, and none through the temperature:\n{said}")
    # 1 A flows for 1 s into 25 F, through 25 mOhm. The cell warms by 3 mK, which adds about 5 uV.
    if not abs(float(said.split("voltage")[-1].split()[0]) - 0.065005) < 5e-6:
        sys.exit(f"OMSimulator's voltage is wrong:\n{said}")
    print("OMSimulator: a loop through the voltage, and none through the temperature")


if __name__ == "__main__":
    main()
