"""The public names, as a reader and an editor meet them."""

import doctest
import inspect
import sys
import tomllib

import pytest
import yaml
from helpers import ROOT

import mfs_cauchy


@pytest.mark.parametrize("name", mfs_cauchy.__all__)
def test_a_public_name_documents_its_parameters_and_has_an_example_that_runs(name):
    public = getattr(mfs_cauchy, name)
    if name not in ("Field", "InputError"):  # users make neither
        for parameter in inspect.signature(public).parameters:
            assert f" {parameter}: " in public.__doc__
    tests = doctest.DocTestFinder().find(public, globs=dict(vars(sys.modules[public.__module__])))
    results = [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(r.attempted for r in results) and not any(r.failed for r in results)


def test_dir_shows_the_public_names_alone_and_the_versions_agree():
    assert [name for name in dir(mfs_cauchy) if name[0] != "_"] == sorted(mfs_cauchy.__all__)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert mfs_cauchy.__version__ == project["version"] == citation["version"]
