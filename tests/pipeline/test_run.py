"""What Snakemake's main process does around the jobs."""

from types import SimpleNamespace

import pytest
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from mfs_cauchy.pipeline.run import drop_idle_rate_limit


@pytest.mark.parametrize(("limit", "stays"), [("100/1s", False), ("5/1s", True), ("100/1m", True)])
def test_a_local_run_keeps_only_a_rate_limit_that_it_could_reach(limit, stays):
    limiter = JobRateLimiter(MaxJobsPerTimespan.parse_choice(limit))
    scheduler = SimpleNamespace(job_rate_limiter=limiter)
    drop_idle_rate_limit(scheduler)
    assert scheduler.job_rate_limiter is (limiter if stays else None)
