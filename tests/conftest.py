import os

# Small matrices run faster on one thread, and the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from helpers import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)
