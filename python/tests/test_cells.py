import math
import multiprocessing
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import scspice

FREQUENCY = np.logspace(-2, 3, 41)
IMPEDANCE = 0.05 + 1 / (2j * np.pi * FREQUENCY * 10)


def test_it_is_the_installed_package_with_its_types_and_its_command():
    folder = Path(scspice.__file__).parent
    assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists() and (folder / "_native.pyi").exists()
    assert Path(shutil.which("scspice")).is_relative_to(sys.prefix)
    assert "PASS" in subprocess.check_output(["scspice", "cosim", "cole-100mf"], text=True)
    emitted = subprocess.check_output(["scspice", "emit", "zubieta-470f", "--dialect", "ltspice"], text=True)
    assert emitted == scspice.Model(scspice.Cell.load("zubieta-470f")).library("ltspice")
    assert subprocess.run(["scspice", "show", "no-such-cell"]).returncode == 2
    assert all(getattr(scspice, name).__doc__ for name in scspice.__all__)


def test_impedance_is_complex_in_the_shape_of_the_frequencies(plain):
    np.testing.assert_allclose(plain.impedance(FREQUENCY, bias=1.2), IMPEDANCE, rtol=1e-12)
    assert plain.impedance("10 mHz", bias="1.2 V") == pytest.approx(IMPEDANCE[0])
    assert plain.impedance(FREQUENCY[:40].reshape(4, 10).T)[1, 2] == pytest.approx(IMPEDANCE[21])
    assert plain.describe().energy == pytest.approx(10 * 2.7**2 / 2)
    assert plain.under(capacitance_scale="80%").describe().capacitance == pytest.approx(8)


def test_a_cell_survives_a_file_and_a_pickle(plain):
    plain.save("plain.toml")
    assert scspice.Cell.load(Path("plain.toml")) == plain == pickle.loads(pickle.dumps(plain))
    assert plain.renamed("other") != plain and "kim-2600f" in [cell.name for cell in scspice.Cell.built_in()]


def test_a_porous_cell_is_found_again_from_arrays():
    wall = 40 * (2j * np.pi * FREQUENCY) ** 0.98
    impedance = 0.007 + np.sqrt(0.015 / wall) / np.tanh(np.sqrt(0.015 * wall))
    fit = scspice.fit(scspice.Spectrum(FREQUENCY, impedance, bias=1.2), kind="porous")
    for name, true in {"rs": 0.007, "re": 0.015, "q": 40, "d": 0.98}.items():
        assert fit.parameters[name].value == pytest.approx(true, rel=1e-3)
    np.testing.assert_allclose(fit.cell.impedance(FREQUENCY, bias=1.2), impedance, rtol=1e-3)
    held = scspice.fit(
        [scspice.Spectrum(FREQUENCY, impedance)], kind="porous", fix={"d": 1}, bound={"rs": ("9m", None)}
    )
    assert held.parameters["d"].value == 1 and held.parameters["rs"].on_bound


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"freq/Hz": FREQUENCY, "Re(Z)/mOhm": 1e3 * IMPEDANCE.real, "-Im(Z)/mOhm": -1e3 * IMPEDANCE.imag}),
        pd.DataFrame({"frequency": FREQUENCY, "impedance": IMPEDANCE}),
        pd.Series(IMPEDANCE, index=pd.Index(FREQUENCY, name="frequency")),
    ],
)
def test_a_frame_is_read_as_a_file_would_be(frame, plain):
    np.testing.assert_allclose(scspice.read(frame).impedance, IMPEDANCE, rtol=1e-12)
    assert scspice.compare(plain, frame).rms < 1e-9


def test_a_log_comes_from_arrays_a_file_or_a_frame_with_dates():
    time = np.arange(200) / 10
    current = np.where(time <= 1, 0, -1)
    voltage = 2.7 + 0.05 * current + (time - 1) * current / 10
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(time, "s")
    pd.DataFrame({"t (s)": time, "U (V)": voltage, "I (mA)": 1000 * current}).to_csv("log.csv", index=False)
    frame = pd.DataFrame({"voltage": voltage, "current": current}, index=dates)
    for source in (scspice.Log(dates, voltage, current), "log.csv", frame):
        found = scspice.fit(source, kind="branches").cell.describe(2)
        assert (found.capacitance, found.esr) == pytest.approx((10, 0.05), rel=5e-3)


def fitted_cell(scale):
    scspice.Model("kim-2600f")
    return scspice.fit(scspice.Spectrum(FREQUENCY, scale * IMPEDANCE)).cell


def test_forked_processes_fit_after_their_parent_has():
    fitted_cell(1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        cells = pool.map_async(fitted_cell, [1, 2]).get(timeout=60)
    assert [cell.describe().esr for cell in cells] == pytest.approx([0.05, 0.1], rel=1e-3)


def test_a_fit_names_an_offset_and_gives_a_second_opinion():
    # 10 F behind 50 mOhm gives 1 A from 10 to 20 s, and the sensor reads 20 mA too low.
    time = np.arange(400) / 10
    current = np.where((time > 10) & (time <= 20), -1.0, 0.0)
    log = scspice.Log(time, 2.5 + np.cumsum(current) / 100 + 0.05 * current, current - 0.02)
    with pytest.warns(scspice.ScspiceWarning, match="20 mA too low"):
        fit = scspice.fit(log, current_offset="auto")
    assert fit.current_offset == pytest.approx(-0.02) and fit.residuals.scores[0].drive == "current"
    assert (fit.capacitance.direct, fit.esr.value) == pytest.approx((10, 0.05), rel=1e-3) and fit.esr.measured
    assert fit.cell.describe().not_measured == []
    score = scspice.compare(fit.cell, log, drive="voltage", current_offset="-20 mA").scores[0]
    assert score.unit == "A" and score.curves["model_current"][150] == pytest.approx(-1, rel=1e-3)


def test_a_run_meets_the_closed_form(model):
    run = model.simulate(["discharge at 1 A for 100 s"], initial="2.5 V", stop_below=1.45, every="1 s")
    np.testing.assert_allclose(run.voltage[1:], 2.45 - run.time[1:] / 10, atol=1e-6)
    assert run.summary.stopped.time == pytest.approx(10) and run.summary.loss == pytest.approx(0.5, rel=1e-3)
    assert list(pd.DataFrame(run.columns)) == ["time", "voltage", "current"]
    ramp = {"time": [0, 10], "current": [0, 2]}
    for profile in (ramp, pd.DataFrame(ramp)):
        assert model.simulate(profile=profile).voltage[-1] == pytest.approx(1 + 2 * 0.05)
        assert model.simulate(profile=profile, hold=True, at=[5]).voltage[0] == 0
    simulator = model.simulator(2)
    snapshot = simulator.copy()
    simulator.apply_source(0, "450 mOhm", "5 s")
    assert simulator.voltage == pytest.approx(0.9 * 2 / math.e, rel=1e-4) and snapshot.voltage == 2


def test_a_size_is_the_one_worked_by_hand(plain):
    # Two in series fall by 2·(10 A·0.05 Ohm + 10 A·4 s/10 F)/n = 9 V/n, and 2.5 V is allowed.
    bank = scspice.size(plain, "discharge at 10 A for 4 s", initial=5, stop_below=2.5, series=2)
    assert (bank.series, bank.parallel) == (2, 4) and bank.lowest_voltage == pytest.approx(5 - 9 / 4)


def test_libraries_are_written_checked_and_imported(plain):
    library = scspice.emit(scspice.Model(plain, series=2), "bank.lib", "ltspice")
    assert scspice.check("bank.lib", "ltspice") == []
    assert scspice.import_cell("bank.lib").describe().capacitance == pytest.approx(5)
    assert scspice.Model(plain, like="bank.lib").cosim("cycle", library="bank.lib").passed
    assert not scspice.Model(plain).cosim("cycle", library="bank.lib").passed
    assert "SYMATTR" in library.ltspice_symbol("bank.lib") and "kicad_symbol_lib" in library.kicad_symbols("bank.lib")
    assert ".TRAN" in library.bench("bank.lib").upper()
    vendor = "* a part\n.subckt part p n\nC1 p n 5 Rser=40m\n.ends"
    assert [(finding.line, finding.severity) for finding in scspice.check(vendor, "pspice")] == [(3, "error")]
    assert scspice.import_cell(vendor, rated_voltage="3 V").describe().esr == pytest.approx(0.04)


def test_a_library_of_the_circuit_form_is_read_back_after_an_edit(plain):
    model = scspice.Model(plain)
    text = scspice.emit(model, "cell.lib", form="circuit").text
    assert text == model.library(form="circuit") == scspice.Library(model, form="circuit").text
    assert {line[0] for line in text.splitlines() if line[:1].isalpha()} == {"R", "C"}
    assert model.cosim("cycle", form="circuit").passed
    assert scspice.import_cell(text.replace("{10*CSCALE", "{12*CSCALE")).describe().capacitance == pytest.approx(12)
    with pytest.raises(scspice.InputError, match="grounded"):
        model.library(form="drawn")


def test_results_draw_themselves(plain, model):
    spectrum = scspice.Spectrum(FREQUENCY, IMPEDANCE, name="<b>")
    sizing = scspice.size(plain, "discharge at 1 A for 4 s", initial=2.5, stop_below=1)
    results = [plain, spectrum, scspice.Log([0, 1, 2], [1, 2, 3], 1), scspice.fit(spectrum), sizing]
    for result in [*results, model.simulate("charge at 1 A for 1 s"), model.cosim("cycle")]:
        assert ElementTree.fromstring(result._repr_svg_()).findall(".//{*}path") and repr(result)
    report = model.report(spectrum)
    assert report.verdict == "pass" and "<b>" not in report.html and report._repr_html_().startswith("<iframe")


def test_errors_can_be_told_apart_and_carry_their_numbers_and_place(plain, model):
    with pytest.raises(scspice.InfeasibleError) as caught:
        model.simulate("discharge at 100 W for 1 s", initial=2)
    assert caught.value.cause["kind"] == "power" and caught.value.cause["most"] == pytest.approx(2**2 / (4 * 0.05))
    assert pickle.loads(pickle.dumps(caught.value)).cause == caught.value.cause
    Path("bad.toml").write_text('format = 1\nname = "a"\nrated_voltage = "3 Ohm"\n')
    with pytest.raises(scspice.InputError) as caught:
        scspice.Cell.load("bad.toml")
    assert (caught.value.file, caught.value.line) == ("bad.toml", 3)
    with pytest.raises(scspice.InfeasibleError) as caught:
        scspice.Model("cole-47mf", tolerance=1e-12)
    assert (
        caught.value.cause["reached"] > 1e-12 and "tolerance" in caught.value.options and "--" not in str(caught.value)
    )
    with pytest.raises(TypeError, match="Spectrum"):
        scspice.fit(FREQUENCY, IMPEDANCE)
    with pytest.raises(TypeError, match="inital"):
        model.simulate("rest for 1 s", inital=2)
    with pytest.raises(scspice.InputError, match="bias"):
        scspice.fit(scspice.Spectrum(FREQUENCY, IMPEDANCE), bias=1)


def test_a_doubt_is_a_warning_at_the_callers_line():
    with pytest.warns(scspice.ScspiceWarning) as caught:
        scspice.fit(scspice.Spectrum(FREQUENCY, IMPEDANCE), kind="porous", fix={"rs": 1})
    assert caught[0].filename == __file__


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300, "3 parsec"])
def test_no_bad_number_gives_a_result(plain, model, bad):
    sheet = {"capacitance": 1, "esr": 1, "voltage": 3, "typical": True}
    calls = [lambda n=name: scspice.Cell.from_data_sheet(**{**sheet, n: bad}) for name in ("esr", "leakage", "esr_ac")]
    calls += [lambda n=name: scspice.Cell.from_data_sheet(1, 1, 3, **{n: bad}) for name in ("leakage", "inductance")]
    calls += [lambda n=name: scspice.Model(plain, **{n: bad}) for name in ("tolerance", "spread", "balance")]
    calls += [lambda n=name: plain.under(**{n: bad}) for name in ("wear", "resistance_scale", "leakage_scale")]
    calls += [lambda n=name: model.simulate("rest for 1 s", **{n: bad}) for name in ("efficiency", "accuracy", "at")]
    calls += [lambda n=name: model.cosim("cycle", **{n: bad}) for name in ("limit", "timeout", "largest_step")]
    calls += [lambda: plain.impedance(bad), lambda: scspice.Spectrum([1, 2, bad], [1j, 1j, 1j])]
    calls += [lambda: scspice.Log([0, 1, bad], [1, 1, 1], 0), lambda: scspice.Model(plain, temperature=bad)]
    calls += [lambda: scspice.fit(scspice.Spectrum(FREQUENCY, IMPEDANCE), rated_voltage=bad)]
    calls += [lambda: scspice.fit(scspice.Spectrum(FREQUENCY, IMPEDANCE, bad))]
    for call in calls:
        with pytest.raises(scspice.InputError):
            call()


def test_empty_and_ragged_input_is_refused(plain):
    for call in (
        lambda: scspice.fit([]),
        lambda: scspice.compare(plain),
        lambda: scspice.Library([]),
        lambda: scspice.read(pd.DataFrame()),
        lambda: scspice.Spectrum([], np.array([], complex)),
        lambda: scspice.Spectrum(FREQUENCY, IMPEDANCE[1:]),
        lambda: scspice.Spectrum(FREQUENCY, IMPEDANCE.real),
        lambda: scspice.Model(plain, series=-1),
    ):
        with pytest.raises(scspice.InputError):
            call()
