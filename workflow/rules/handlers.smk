# This file says what Snakemake's main process does before and after the jobs. `plan`, the checked
# config, and `run`, the module mfs_cauchy.pipeline.run, come from common.smk.

import atexit

closing = []


def finish_run():
    """Delete the shared plan, and print the closing lines and the config's warnings.

    This runs at exit, so it follows Snakemake's last messages and also ends a dry run.
    """
    run.drop_shared_plan()
    for line in [*closing, *(f"Warning: {warning}." for warning in plan.warnings)]:
        print(line, file=sys.stderr)


def all_outputs():
    return [str(path) for job in workflow.dag.jobs for path in job.output]


if workflow.is_main_process:
    atexit.register(finish_run)


onstart:
    if workflow.local_exec:
        run.drop_idle_rate_limit(workflow.scheduler)
    else:
        or_exit(run.share_plan, plan)


onsuccess:
    outputs = all_outputs()
    if outputs:
        closing.extend(run.closing_lines(plan, RESULTS, outputs))


onerror:
    closing.extend(or_exit(run.after_failure, RESULTS, all_outputs()))
