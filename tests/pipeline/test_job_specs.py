"""What the jobs are told."""

from pathlib import Path

import pytest
from helpers import config

from mfs_cauchy import InputError
from mfs_cauchy.pipeline.job_specs import JobSpecs
from mfs_cauchy.sweep.plan import load_plan


@pytest.mark.parametrize(
    ("rule", "wildcards", "message"),
    [
        ("merge", ["ss"], r"the config has no study 'ss' \(did you mean 's'\?\)"),
        ("field", ["mine"], "no measurement 'mine' .* add --configfile"),
        ("chunk", ["s", "0123456789abcdef"], "the study s has no chunk"),
    ],
)
def test_a_job_that_the_config_lacks_is_refused(rule, wildcards, message):
    specs = JobSpecs(load_plan(config()), Path("results"), "report.html")
    with pytest.raises(InputError, match=message):
        getattr(specs, rule)(*wildcards)
