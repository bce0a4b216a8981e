"""The frame around a job's script."""

import sys

from helpers import ROOT, run

SCRIPT = """
import gc, sys
from mfs_cauchy.pipeline.job import importing
with importing():
    import xarray
xarray.Dataset(coords={"x": [1, 2]}).sel(x=2).x.to_numpy()
assert gc.isenabled() and gc.get_freeze_count() > 10_000 and "pint" not in sys.modules
import pint
"""


def test_a_job_neither_scans_its_modules_nor_loads_pint_unasked():
    assert run([sys.executable, "-c", SCRIPT], ROOT, check=False).stdout == ""
