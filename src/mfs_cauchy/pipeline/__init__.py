"""This package does the work of the workflow's jobs, which take paths and write files.

`job_specs.py` says what determines each job, `job.py` wraps it as it runs, and `records.py` tells
whether its outputs are stale. The rules and scripts under workflow/ call these modules.
"""
