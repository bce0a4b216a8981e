import gc
import os
import sys
from hashlib import sha1

# Small matrices run faster on one thread, and the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from helpers import Workspace
from unit_disk import CLEAN, SENSORS, command

from mfs_cauchy import cli
from mfs_cauchy.body import collocation, space


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a case of `slow(except_for=[text, ...])` quick if its id contains one of the texts."""
    for item in items:
        for mark in [mark for mark in item.own_markers if mark.name == "slow" and mark.kwargs]:
            if any(text in item.callspec.id for text in mark.kwargs["except_for"]):
                item.own_markers.remove(mark)


def pytest_collection_finish():
    gc.freeze()  # or the collector would scan every imported library again and again


@pytest.fixture(scope="session", autouse=True)
def shared_inverses():
    """Many tests solve on one body, so the latest mixed problems are inverted only once."""
    invert, latest = space._pseudoinverse, {}

    def remembered(matrix, ridge):
        key = (sha1(matrix.tobytes()).digest(), matrix.shape, ridge)
        inverse = latest.pop(key) if key in latest else invert(matrix, ridge)
        latest[key] = inverse
        while sum(kept.nbytes for kept in latest.values()) > 300e6:
            del latest[next(iter(latest))]
        return inverse.copy(order="K")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(space, "_pseudoinverse", remembered)
        yield


@pytest.fixture
def few_sources(monkeypatch):
    """A smaller mixed problem, for tests of messages and files rather than of accuracy."""
    monkeypatch.setitem(collocation._LEAST_IN_ALL, 2, 160)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes the module `mine`, in a working directory of its own. It imports NumPy last."""

    def write(code):
        (tmp_path / "mine.py").write_text(f"{code}\nimport numpy as np\n")
        sys.modules.pop("mine", None)

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("mine", None)


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """A working directory with the files that `unit_disk.command` names, and the sensors'."""
    monkeypatch.chdir(tmp_path)
    CLEAN[["x", "y"]].to_csv("disk.csv", index=False)
    SENSORS.to_csv("sensors.csv", index=False)
    (tmp_path / "at.csv").write_text("x,y\n0.5,0\n-0.2,0.3\n")


@pytest.fixture
def refusal(capsys):
    def message(data, flags=""):
        assert cli.main(command(data, flags)) == 1
        return capsys.readouterr().err.splitlines()[-1]

    return message
