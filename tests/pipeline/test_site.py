"""Adapting a run to its machine."""

import os

import pytest

from mfs_cauchy.pipeline.site import move_caches


@pytest.mark.parametrize("is_writable", [True, False])
def test_caches_leave_only_a_home_that_cannot_be_written_to(is_writable, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()  # even root can make no folder in it
    home = tmp_path / ("home" if is_writable else "file/home")
    monkeypatch.setattr(os, "environ", {"HOME": str(home), "MPLCONFIGDIR": "theirs"})
    move_caches()
    assert os.environ["MPLCONFIGDIR"] == "theirs"
    moved = None if is_writable else str(tmp_path / ".snakemake/cache")
    assert os.environ.get("XDG_CACHE_HOME") == moved
