"""What Snakemake's main process does around the jobs."""

from types import SimpleNamespace

import pytest
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from mfs_cauchy.pipeline.run import drop_idle_rate_limit, flagged_lines
from mfs_cauchy.pipeline.statuses import Flagged


@pytest.mark.parametrize(("limit", "stays"), [("100/1s", False), ("5/1s", True), ("100/1m", True)])
def test_a_local_run_keeps_only_a_rate_limit_that_it_could_reach(limit, stays):
    limiter = JobRateLimiter(MaxJobsPerTimespan.parse_choice(limit))
    scheduler = SimpleNamespace(job_rate_limiter=limiter)
    drop_idle_rate_limit(scheduler)
    assert scheduler.job_rate_limiter is (limiter if stays else None)


def test_a_run_ends_with_a_line_for_each_of_a_few_studies_and_one_for_many():
    counts = [Flagged("gcv", 900, {"runaway": 300, "failed": 1}), Flagged("auto", 9, {"failed": 2})]
    assert flagged_lines({}) == []
    assert flagged_lines(dict.fromkeys("abc", counts))[1:] == [
        f"  {study}: gcv 301 of 900 (300 runaway, 1 failed), auto 2 of 9 (2 failed)"
        for study in "abc"
    ]
    assert flagged_lines(dict.fromkeys("abcd", counts))[1:] == [
        "  in 4 studies, which the report lists: 1,200 runaway, 12 failed"
    ]
