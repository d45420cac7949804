import pytest

import scspice


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plain():
    """10 F behind 50 mOhm."""
    return scspice.Cell.from_data_sheet("10 F", "50 mOhm", "2.7 V", name="plain")


@pytest.fixture
def model(plain):
    return scspice.Model(plain)
