import ctypes
import math
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2Error
from fmpy.validation import validate_fmu
from subjects import MODELS, Subject, miss

import scspice

CURRENT, VOLTAGE, V0, CSCALE, FIRST_STATE = 0, 1, 5, 6, 16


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
    assert all(
        variable.unit and variable.description for variable in fmpy.read_model_description("cell.fmu").modelVariables
    )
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
                f"charge at {amperes} A for {step} s".replace("charge at -", "discharge at ")
                for amperes in currents[: k + 1]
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


def status_of(call, *arguments):
    with pytest.raises(FMICallException) as raised:
        call(*arguments)
    return raised.value.status


def binaries(path):
    return [name for name in zipfile.ZipFile(path).namelist() if name.startswith("binaries/")]


def test_in_model_exchange_parameters_may_be_set_until_the_time_or_a_state_moves(model):
    model.fmu("plain.fmu")
    state = (ctypes.c_double * 1)()
    for move in (lambda unit: unit.setTime(1), lambda unit: unit.setReal([FIRST_STATE], [1])):
        # OpenModelica's order of calls.
        unit = running("plain.fmu", 0, "ModelExchange")
        unit.setReal([V0, CSCALE], [2, 0.5])
        unit.getContinuousStates(state, 1)
        unit.setContinuousStates(state, 1)
        unit.setTime(0)
        unit.setReal([V0, CURRENT], [1.5, 2])
        # 2 A flows into 5 F, through 50 mOhm.
        assert unit.getReal([VOLTAGE, FIRST_STATE + 1]) == pytest.approx([1.6, 0.4])
        move(unit)
        unit.setReal([V0], [1.5])
        assert status_of(unit.setReal, [V0], [2]) == fmi2Error
        unit.freeInstance()


def test_in_model_exchange_a_state_may_be_set_like_any_variable(model):
    model.fmu("plain.fmu")
    unit = running("plain.fmu", 1, "ModelExchange")
    unit.setReal([FIRST_STATE], [2])
    assert unit.getReal([VOLTAGE]) == [pytest.approx(2)]
    for reference, value in [(FIRST_STATE, math.nan), (FIRST_STATE + 1, 1), (FIRST_STATE + 2, 1)]:
        assert status_of(unit.setReal, [reference], [value]) == fmi2Error
    unit.freeInstance()
    assert status_of(running("plain.fmu", 1).setReal, [FIRST_STATE], [2]) == fmi2Error


def test_a_trial_with_no_solution_is_discarded_and_the_next_one_works():
    Subject("heating").model.fmu("cell.fmu")
    unit = running("cell.fmu", 2, "ModelExchange")
    count = fmpy.read_model_description("cell.fmu").numberOfContinuousStates
    good, bad, rates = ((ctypes.c_double * count)(*[value] * count) for value in (0, 1e300, 0))
    unit.getContinuousStates(good, count)
    unit.setContinuousStates(bad, count)
    assert status_of(unit.getDerivatives, rates, count) == fmi2Discard
    assert status_of(unit.getReal, [VOLTAGE]) == fmi2Discard
    unit.setContinuousStates(good, count)
    unit.getDerivatives(rates, count)
    assert unit.getReal([VOLTAGE]) == [pytest.approx(2, abs=1e-4)]


@pytest.mark.parametrize(
    "name, bank",
    [
        ("kim-2600f", {}),
        ("leaky", {}),
        ("heating", {}),
        ("heating", {"series": 2, "balance": 1}),
        ("kim-2600f", {"series": 2, "spread": "10%"}),
        ("zubieta-470f", {"series": 2, "balance": 1, "spread": "10%"}),
        ("distinct", {}),
    ],
)
def test_no_value_moves_with_one_that_its_dependencies_leave_out(name, bank):
    cell, options = MODELS[name]
    scspice.Model(cell, **options, **bank).fmu("cell.fmu")
    description, unit = fmpy.read_model_description("cell.fmu"), running("cell.fmu", 1, "ModelExchange")
    unknowns = description.outputs + description.derivatives
    references = [unknown.variable.valueReference for unknown in unknowns]
    knowns = [description.modelVariables[0], *(rate.variable.derivative for rate in description.derivatives)]
    # Away from rest, where many derivatives vanish.
    for number, known in enumerate(knowns):
        unit.setReal([known.valueReference], [0.5 + 0.01 * number])
    before = unit.getReal(references)
    for known in knowns:
        kept = unit.getReal([known.valueReference])
        unit.setReal([known.valueReference], [kept[0] + 0.3])
        for unknown, old, new in zip(unknowns, before, unit.getReal(references), strict=True):
            assert known in unknown.dependencies or new == pytest.approx(old, rel=1e-8), (unknown.variable, known)
        unit.setReal([known.valueReference], kept)
    # A temperature that followed the current at once would close a loop with any controller.
    for unknown in description.outputs + description.initialUnknowns:
        if unknown.variable.name in ("voltage", "temperature"):
            assert (knowns[0] in unknown.dependencies) == (unknown.variable.name == "voltage")


def test_a_bank_with_too_many_dependencies_to_list_says_so():
    with pytest.warns(scspice.ScspiceWarning, match="PyFMI"):
        scspice.Model("kim-2600f", series=100, parallel=10, spread="5%").fmu("cell.fmu")
    assert zipfile.ZipFile("cell.fmu").getinfo("modelDescription.xml").file_size < 30e6


@pytest.mark.parametrize("flags", [[], ["-fPIC"]])
def test_as_sources_two_units_link_into_one_program_under_their_own_names(plain, flags):
    for name in ("one", "two"):
        scspice.Model(plain.renamed(name)).fmu("cell.fmu")
        zipfile.ZipFile("cell.fmu").extractall(name)
    Path("main.c").write_text(
        "const char *one_fmi2GetVersion(void), *two_fmi2GetVersion(void);\n"
        "int main(void) { return *one_fmi2GetVersion() != '2' || *two_fmi2GetVersion() != '2'; }\n"
    )
    strict = "cc -std=c99 -Wall -Wextra -Wpedantic -Werror main.c one/sources/fmu.c two/sources/fmu.c -lm".split()
    subprocess.run(strict + flags, check=True)
    subprocess.run("./a.out", check=True)
    assert subprocess.check_output(["nm", "a.out"], text=True).count(" T one_fmi2") == 44
    exported = subprocess.check_output(["nm", "-D", "one/binaries/linux64/one.so"], text=True)
    assert exported.count(" T fmi2") == 44 and "one_" not in exported


def test_an_importer_builds_the_sources_with_its_own_headers(model):
    model.fmu("plain.fmu")
    zipfile.ZipFile("plain.fmu").extractall("unit")
    shutil.rmtree("unit/binaries")
    build_platform_binary(Path("unit").absolute())
    assert "plain_fmi2" not in subprocess.check_output(["nm", "unit/binaries/linux64/plain.so"], text=True)
    found = fmpy.simulate_fmu(str(Path("unit").absolute()), start_values={"current": 1})
    assert found["voltage"][-1] == pytest.approx(1.05)


def test_a_target_gets_its_binary_or_an_error(model, monkeypatch):
    model.fmu("plain.fmu", target=["linux64", "linux64"])
    assert binaries("plain.fmu") == ["binaries/linux64/plain.so"]
    assert fmpy.simulate_fmu("plain.fmu", start_values={"current": 1})["voltage"][-1] == pytest.approx(1.05)
    with pytest.raises(scspice.InputError, match="none of linux64, win64, darwin64"):
        model.fmu("other.fmu", target="amiga")

    # This system's compiler is the only one, and what it builds must not pass for another system's.
    Path("bin").mkdir()
    for tool in ("cc", "as", "ld"):
        Path("bin", tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(Path("bin").absolute()))
    monkeypatch.setenv("CC", "bin/cc")
    with pytest.raises(scspice.InputError, match="builds for darwin64.*ziglang"):
        model.fmu("other.fmu", target=["linux64", "darwin64"])
    monkeypatch.setenv("CC", "cc -c")
    with pytest.raises(scspice.InputError, match="no shared library"):
        model.fmu("other.fmu", target="linux64")
    assert not Path("other.fmu").exists()


@pytest.mark.parametrize(
    "flags, words",
    [("fmu --target amiga", "linux64, win64, darwin64"), ("verilog-a --target win64", "--target is for an FMU")],
)
def test_the_command_refuses_a_wrong_target(flags, words):
    done = subprocess.run(f"scspice export kim-2600f -o out --format {flags}".split(), capture_output=True, text=True)
    assert done.returncode == 2 and words in done.stderr and not Path("out").exists()
