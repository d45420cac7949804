import math
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from subjects import MODELS, Subject, miss

import scspice

CURRENT, VOLTAGE, V0, CSCALE = 0, 1, 5, 6


def running(path, initial, form="CoSimulation"):
    unit = fmpy.instantiate_fmu(
        str(Path(fmpy.extract(path, Path("unpacked").absolute()))), fmpy.read_model_description(path), form
    )
    unit.setupExperiment()
    unit.setReal([V0], [initial])
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    return unit


def table(times, currents):
    return np.array(list(zip(times, currents, strict=True)), dtype=[("time", float), ("current", float)])


@pytest.mark.parametrize("name", MODELS)
def test_it_is_valid_and_meets_the_native_solver_in_both_forms(name):
    subject = Subject(name)
    subject.model.fmu("cell.fmu")
    assert validate_fmu("cell.fmu") == []
    assert all(variable.unit and variable.description for variable in fmpy.read_model_description("cell.fmu").modelVariables)
    native = subject.native()
    for form in ("ModelExchange", "CoSimulation"):
        found = fmpy.simulate_fmu(
            "cell.fmu",
            fmi_type=form,
            stop_time=subject.times[-1],
            output_interval=subject.phase / 200,
            input=table(subject.times, subject.currents),
            start_values={"V0": subject.initial},
        )
        error = miss(np.interp(subject.at, found["time"], found["voltage"]), native.voltage, subject.initial)
        print(f"FMU | {form} | {name} | {100 * error:.2g} %")
        assert error < 1e-3
        if native.temperature is not None:
            assert native.temperature.max() > 40
            assert miss(np.interp(subject.at, found["time"], found["temperature"]), native.temperature, 25) < 1e-3
            continue
        assert found["loss"].min() >= 0
        assert np.trapezoid(found["loss"], found["time"]) == pytest.approx(native.summary.loss, rel=5e-3)
        gained = found["stored_energy"][-1] - found["stored_energy"][0]
        assert gained == pytest.approx(native.summary.energy_stored, abs=1e-3 * native.summary.energy_in)


@pytest.mark.filterwarnings("ignore:.*has no leakage")
@pytest.mark.parametrize("name", ["kim-2600f", "cole-47mf", "diab-2600f", "distinct", "heating"])
def test_any_communication_step_is_accurate(name):
    subject = Subject(name)
    subject.model.fmu("cell.fmu")
    for step in (1e-6, 1e-3, 1, 3600):
        currents = min(1, subject.phase / step) * subject.current * np.array([0.5, 0.5, 0, -1, 0.3, 0, 0, -0.3])
        unit, native = running("cell.fmu", subject.initial), []
        found = []
        for k, current in enumerate(currents):
            unit.setReal([CURRENT], [current])
            unit.doStep(k * step, step)
            found += unit.getReal([VOLTAGE])
            steps = [
                f"charge at {amperes} A for {step} s".replace("charge at -", "discharge at ") for amperes in currents[: k + 1]
            ]
            steps = [f"rest for {step} s" if " 0.0 A" in text else text for text in steps]
            native.append(subject.model.simulate(steps, initial=subject.initial, accuracy=1e-9).summary.voltage)
        unit.freeInstance()
        error = miss(np.array(found), native, subject.initial)
        print(f"FMU | step {step} | {name} | {100 * error:.2g} %")
        assert error < 1e-3


def test_the_current_may_rise_within_a_step(model):
    model.fmu("plain.fmu")
    unit = running("plain.fmu", 0)
    unit.setRealInputDerivatives([CURRENT], [1], [0.2])
    unit.doStep(0, 10)
    assert unit.getReal([CURRENT, VOLTAGE]) == pytest.approx([2, 10 / 10 + 2 * 0.05])


def test_the_parameters_mean_what_the_subcircuits_do(model):
    model.fmu("plain.fmu")
    given = {"IC": 1, "CSCALE": 0.5, "RSCALE": 2, "M": 4, "current": 4}
    last = fmpy.simulate_fmu("plain.fmu", stop_time=5, start_values=given)[-1]
    # Each of four cells of 5 F and 0.1 Ohm takes 1 A for 5 s.
    assert (last["voltage"], last["stored_energy"], last["loss"]) == pytest.approx((2.1, 4 * 5 * 2**2 / 2, 4 * 0.1))


def test_states_are_restored_and_instances_run_side_by_side():
    scspice.Model("kim-2600f").fmu("cell.fmu")
    first = running("cell.fmu", 2)
    second = fmpy.instantiate_fmu(first.unzipDirectory, fmpy.read_model_description("cell.fmu"), "CoSimulation")

    def after_a_step(unit):
        unit.setReal([CURRENT], [-100])
        unit.doStep(1, 2)
        return unit.getReal([VOLTAGE])[0]

    after_a_step(first)
    saved = first.getFMUstate()
    content, expected = first.serializeFMUstate(saved), after_a_step(first)
    second.setFMUstate(second.deSerializeFMUstate(content))
    assert after_a_step(first) < expected - 0.05 and after_a_step(second) == expected
    first.setFMUstate(saved)
    assert after_a_step(first) == expected
    for wrong in (content[:-1], bytes(len(content))):
        with pytest.raises(FMICallException):
            second.deSerializeFMUstate(wrong)


def test_bad_values_give_an_error_and_change_nothing():
    scspice.Model("kim-2600f").fmu("cell.fmu")
    unit = running("cell.fmu", 2)
    calls = [lambda v=value: unit.setReal([CURRENT], [v]) for value in (math.nan, math.inf, 1e300)]
    calls += [lambda v=value: unit.doStep(0, v) for value in (math.nan, -1, 1e300)]
    calls += [lambda r=reference: unit.setReal([r], [1]) for reference in (VOLTAGE, V0, 10**6)]
    calls += [lambda: unit.getReal([10**6]), lambda: unit.getInteger([0]), unit.enterInitializationMode]
    for call in calls:
        with pytest.raises(FMICallException):
            call()
    assert unit.getReal([VOLTAGE]) == [pytest.approx(2)]
    unit.reset()
    for call in (lambda: unit.setReal([CSCALE], [0]), lambda: unit.doStep(0, 1)):
        with pytest.raises(FMICallException):
            call()


@pytest.mark.parametrize("name", ["kim-2600f-ideal", "leaky", "distinct", "heating"])
def test_its_c_compiles_with_no_warning_alone_and_against_the_standards_headers(name):
    Subject(name).model.fmu("cell.fmu")
    zipfile.ZipFile("cell.fmu").extractall()
    strict = "cc -std=c99 -O2 -Wall -Wextra -Wpedantic -Werror -c sources/fmu.c".split()
    subprocess.run(strict, check=True)
    header = next(Path(fmpy.__file__).parent.rglob("fmi2Functions.h"))
    subprocess.run([*strict, "-include", header, "-DFMI2_FUNCTION_PREFIX=part_"], check=True)
    assert "part_fmi2DoStep" in subprocess.check_output(["nm", "fmu.o"], text=True)


def test_without_a_compiler_it_says_how_to_add_the_binary(plain, monkeypatch):
    Path("odd.toml").write_text(plain.to_toml().replace("Data-sheet values.", "<a> & */ ??/\\nint x = `y; \\\\"))
    with monkeypatch.context() as patched:
        patched.setenv("CC", "no-such-compiler")
        command = ["scspice", "export", "odd.toml", "--format", "fmu", "--name", "3-v", "-o", "odd.fmu"]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    assert "binaries/linux64/_3_v.so" in said and validate_fmu("odd.fmu") == []
    with zipfile.ZipFile("odd.fmu", "a") as archive:
        archive.extractall()
        subprocess.run("cc -Wall -Werror -shared -fPIC sources/fmu.c -lm -o built.so".split(), check=True)
        archive.write("built.so", "binaries/linux64/_3_v.so")
    assert fmpy.simulate_fmu("odd.fmu", start_values={"current": 1})["voltage"][-1] == pytest.approx(1.05)
