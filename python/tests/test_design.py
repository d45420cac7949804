import pickle
from pathlib import Path

import numpy as np
import pytest

import scspice

LOAD = {"steps": "discharge at 1 A for 10 s", "initial": 5, "stop_below": 3}


def test_size_takes_no_part_or_several(plain):
    assert scspice.size(**LOAD, esr="0.4 Ohm").capacitance == pytest.approx(10 / 1.6, rel=1e-3)
    large = scspice.Cell.from_data_sheet(20, 0.01, 2.7, name="large", capacitance_tolerance=(-0.6, 0))
    ranking = scspice.size([plain, large], **LOAD)
    assert [(bank.name, bank.parallel) for bank in ranking.alternatives] == [("large", 1), ("plain", 2)]
    assert (ranking.name, ranking.guaranteed.parallel) == ("large", 2)
    with pytest.raises(scspice.InputError, match="no cell"):
        scspice.size(plain, **LOAD, esr=1)


def test_a_node_browns_out_beside_its_supply(model):
    limits = {"initial": 2, "stop_below": 1, "restart_above": 2}
    summary = model.simulate("discharge at 1 A for 150 s", supply="charge at 0.1 A up to 2.7 V", **limits).summary
    assert (summary.outages, summary.supply.charge) == (2, pytest.approx(15))


def test_a_profile_gives_the_temperature():
    cell = scspice.Cell.from_data_sheet(10, 0.05, 2.7, cold_esr=(0.15, -40))
    profile = {"time": [0, 1], "current": [1, 1], "temperature": [-40, -40]}
    run = scspice.Model(cell).simulate(profile=profile, initial=2, current_sign="flip")
    assert (run.voltage[0], run.summary.ambient) == (pytest.approx(1.85, abs=1e-5), [-40, -40])


def test_models_and_results_are_pickled(plain):
    bank = scspice.Model(plain, series=2, spread="10%", seed=3)
    assert pickle.loads(pickle.dumps(bank)).library() == bank.library()
    library = scspice.emit(scspice.Model(plain, series=2), "bank.lib")
    saved = pickle.dumps(scspice.Model(plain, like="bank.lib"))
    Path("bank.lib").unlink()
    assert pickle.loads(saved).library() == library.text
    assert pickle.loads(pickle.dumps(library)).bench("bank.lib") == library.bench("bank.lib")

    frequency = np.logspace(-2, 3, 20)
    spectrum = scspice.Spectrum(frequency, plain.impedance(frequency))
    run = bank.simulate("charge at 1 A for 1 s", every=0.1, cells=True)
    results = [run, scspice.size(plain, **LOAD), spectrum, scspice.fit(spectrum), plain.sweep(), bank.cosim("cycle")]
    for result in results:
        copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
        assert (type(copy), str(copy), copy.notes, copy.svg()) == (
            type(result),
            str(result),
            result.notes,
            result.svg(),
        )
    assert pickle.loads(pickle.dumps(run)).to_frame().equals(run.to_frame())
    assert list(run.to_frame()) == list(run.columns)

    run.to_frame()[["time", "voltage", "current"]].to_csv("log.csv", index=False)
    saved = pickle.dumps(scspice.read("log.csv"))
    Path("log.csv").unlink()
    assert pickle.loads(saved).voltage == pytest.approx(run.voltage)


def test_help_lists_the_keywords_with_their_units():
    assert "balance_above: V" in scspice.Model.__init__.__doc__
    assert "restart_above: V" in scspice.Model.simulate.__doc__
    assert "life: s" in scspice.size.__doc__ and "initial: V" in scspice.size.__doc__
    assert "scan_rate: V/s" in scspice.fit.__doc__
