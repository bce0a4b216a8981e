# What the main process does around the jobs.

import atexit

closing = []


def say_last():
    """After Snakemake's own last words, and so also after a dry run."""
    run.drop_shared_plan()
    for line in [*closing, *(f"Warning: {warning}." for warning in plan.warnings)]:
        print(line, file=sys.stderr)


if workflow.is_main_process:
    atexit.register(say_last)


onstart:
    or_exit(run.retire_report, outputs_of(workflow.dag.needrun_jobs()))
    if not workflow.local_exec:
        or_exit(run.share_plan, plan)


onsuccess:
    if outputs := outputs_of(workflow.dag.jobs):
        closing.extend(run.closing_lines(plan, outputs))


onerror:
    if Path(run.OUTDATED).exists() and not Path(run.REPORT).exists():
        closing.append(f"The run failed, so there is no report. The last one is {run.OUTDATED}")
