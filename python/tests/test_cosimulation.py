import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import scspice

PROJECT = Path(__file__).parents[2]
DECK = """driven
Vin in 0 external
R1 in top 0.95
X1 top 0 plain V0=1
.meas tran last find v(top) at=2
.tran 10m 2 uic
"""
SLOW = "slow\nI1 0 top SIN(0 1 1k)\nX1 top 0 plain V0=1\n.tran 1u 1000 999.9 uic\n"


def children():
    listed = subprocess.run(["ps", "--ppid", str(os.getpid()), "-o", "comm="], capture_output=True, text=True)
    return [name for name in listed.stdout.split() if name != "ps"]


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def test_the_built_in_checks_pass():
    outcome = scspice.Model(scspice.Cell.load("kim-2600f")).cosim()
    assert outcome.passed and [run.name for run in outcome.runs] == ["sync-buck", "cycle", "ac"]
    assert "frequency" in outcome.runs[2].waveforms and outcome.waveforms.time.size == outcome.runs[0].points


@pytest.mark.parametrize("mode", ["subckt", "live"])
def test_a_controller_reads_probes_and_drives_sources_at_its_times(model, mode):
    calls = []

    def controller(control):
        assert threading.current_thread() is threading.main_thread() and control["V(top)"] == control.voltage
        calls.append(control.time)
        return {"Vin": "3 V"}

    outcome = model.cosim(DECK, mode=mode, probes=["top"], controller=controller, period="100 ms")
    # 2 V over 1 Ohm and 10 F, of which 0.95 Ohm lies outside.
    assert outcome.passed and outcome.measurements["last"] == pytest.approx(3 - 0.95 * 2 * np.exp(-0.2), rel=1e-3)
    np.testing.assert_allclose(np.diff(calls)[1:], 0.1, rtol=1e-2)


def test_an_exception_in_a_controller_ends_the_run_and_is_raised(model):
    def controller(control):
        calls.append(control.time)
        return {"Vin": 1 / (3 - len(calls))}

    calls = []
    with pytest.raises(ZeroDivisionError):
        model.cosim(DECK, controller=controller, period=0.1)
    assert len(calls) == 3 and not children()
    with pytest.raises(scspice.InputError, match="vtypo"):
        model.cosim(DECK, controller=lambda control: control.set("Vtypo", 1), period=0.1)


def test_the_simulators_failures_have_their_own_exceptions(model, monkeypatch):
    with pytest.raises(scspice.SimulatorError, match="timeout"):
        model.cosim(SLOW, timeout="200 ms")
    monkeypatch.setenv("SCSPICE_NGSPICE", "absent.so")
    with pytest.raises(scspice.SimulatorMissingError):
        model.cosim()


def test_a_conda_environments_ngspice_goes_before_the_systems(model, tmp_path, monkeypatch):
    exports = subprocess.check_output(
        [PROJECT / "scripts/newer-ngspice.sh", PROJECT / "target/newer-ngspice"], text=True
    )
    monkeypatch.delenv("SCSPICE_NGSPICE", raising=False)
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path))

    def version():
        return int(re.search(r"ngspice (\d+)", str(model.cosim()))[1])

    systems = version()
    (tmp_path / "lib").symlink_to(Path(re.search("SCSPICE_NGSPICE=(.*)", exports)[1]).parent)
    assert version() > systems


def test_a_frozen_program_becomes_the_worker_and_starts_no_other():
    # As in a frozen program, the executable is the user's own. `make hosts` has the real PyInstaller.
    program = Path("program").absolute()
    program.write_text(
        f"#!{sys.executable}\n"
        "import sys\n"
        f"sys.frozen, sys.executable = True, {str(program)!r}\n"
        "import scspice\n"
        "assert len(sys.argv) == 1\n"
        "assert scspice.Model('maxwell-25f').cosim().passed\n"
    )
    program.chmod(0o755)
    subprocess.run(program, check=True, timeout=60)


@pytest.mark.parametrize("work", ["cosim", "simulate", "size"])
def test_long_work_lets_other_threads_run_and_stops_on_ctrl_c(plain, model, work):
    # Each would take hours, and the timer cannot fire while the GIL is held.
    steps = ["charge at 1 A for 1 s", "discharge at 1 A for 1 s"]
    calls = {
        "cosim": lambda: model.cosim(SLOW),
        "simulate": lambda: model.simulate(steps, repeat=10**12, at=[0]),
        "size": lambda: scspice.size(plain, steps, initial=2, stop_below=1, repeat=10**12),
    }
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        calls[work]()
    assert not children()
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.15, "the work goes on"


def test_a_thousand_runs_leave_no_memory_process_thread_or_file_behind(model, tmp_path, monkeypatch):
    def run(count):
        for _ in range(count):
            assert model.cosim(DECK, controller=lambda control: {"Vin": 2}, period=1).passed
        time.sleep(0.1)
        return resident_bytes(), len(os.listdir("/proc/self/fd")), len(os.listdir("/proc/self/task"))

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    before, after = run(50), run(1000)
    assert after[0] - before[0] < 3e6 and after[1:] == before[1:]
    assert not children() and not list(tmp_path.iterdir())


def test_the_example_charges_at_constant_current_and_then_holds_its_voltage():
    printed = subprocess.check_output([sys.executable, PROJECT / "examples/pi_charger.py"], text=True)
    (_, first), _, (last, rest) = np.array(re.findall(r"s: (\S+) V, (\S+) A", printed), float)
    assert first == pytest.approx(5, abs=0.05) and last == pytest.approx(2.5, abs=0.005) and rest < 0.2
    assert "PASS" in printed and Path("charger.svg").exists()


def test_the_manuals_code_runs():
    blocks = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/python.md").read_text(), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True)


def test_a_run_is_refined_and_finds_parts_on_a_library_path(tmp_path):
    (tmp_path / "standard.dio").write_text(".model probe D(Is=1n)\n")
    deck = "t\nX1 p 0 supercap V0=1\nI1 0 a 1m\nD1 a 0 probe\n.tran 1m 10m\n.meas tran drop avg v(a)\n"
    model = scspice.Model(scspice.Cell.load("maxwell-25f"))
    outcome = model.cosim(deck, library_path=tmp_path)
    assert outcome.measurements["drop"] == pytest.approx(0.0258649 * np.log(1e6), rel=1e-3)
    assert outcome.uncertainties["drop"] < 1e-4
    assert outcome.fast_forward is None
    assert model.cosim(deck, library_path=[tmp_path], refine=False).uncertainties == {"drop": None}


def test_a_converter_is_fast_forwarded_but_not_with_a_controller():
    folder = PROJECT / "examples" / "long_runs"
    model = scspice.Model(scspice.Cell.load(folder / "cell.toml"))
    outcome = model.cosim(folder / "timer.cir", fast_forward=True)
    assert outcome.passed
    assert outcome.fast_forward.simulated_time < 0.1
    assert outcome.waveforms["voltage"][-1] == pytest.approx(1 + 3 * 20 * np.log(2) / 100, abs=0.002)
    assert max(outcome.waveforms["current_high"]) == pytest.approx(3.3, abs=0.03)
    with pytest.raises(scspice.InputError, match="controller"):
        model.cosim(folder / "timer.cir", fast_forward=True, controller=lambda control: None, period=1)
