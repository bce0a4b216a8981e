# What the main process does around the jobs.

import atexit

closing = []


def say_last():
    """After Snakemake's own last words, and so also after a dry run."""
    run.drop_shared_plan()
    for line in [*closing, *(f"Warning: {warning}." for warning in plan.warnings)]:
        print(line, file=sys.stderr)


def all_outputs():
    return [str(path) for job in workflow.dag.jobs for path in job.output]


if workflow.is_main_process:
    atexit.register(say_last)


onstart:
    if workflow.local_exec:
        run.drop_idle_rate_limit(workflow.scheduler)
    else:
        or_exit(run.share_plan, plan)


onsuccess:
    if outputs := all_outputs():
        closing.extend(run.closing_lines(plan, RESULTS, outputs))


onerror:
    closing.extend(or_exit(run.after_failure, RESULTS, all_outputs()))
