"""The tests run on the installed package, in a scratch folder that has a copy of `data/`."""

import shutil
from pathlib import Path

import pytest

import exactq

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def mm1():
    return exactq.Model(model="mgk", servers=1, arrival_rate=0.5, size={"dist": "exp", "mean": 1})
