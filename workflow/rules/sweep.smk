# These rules run one study: they solve its chunks, merge them, fit lines and draw. A chunk is the
# part of the study that one job solves, and a cell is one value of each axis of its grid. The
# helpers and `plan`, the checked config, come from common.smk. A job spec holds a job's settings
# and fingerprints.


# A chunk's name is a digest of its config, code and files, so it never goes stale.
rule solve_chunk:
    input:
        refuse_unplanned_chunk,
    output:
        "results/{study}/chunks/{chunk}.nc",
    log:
        "results/logs/{study}/{chunk}.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(costs.memory_mb),
        runtime=doubled_on_retry(costs.minutes),
    params:
        job_spec=spec_from(job_specs.chunk),
    script:
        "../scripts/solve_chunk.py"


rule merge_chunks:
    input:
        lambda wildcards: chunk_files(wildcards.study),
        force_if_stale(job_specs.merge),
    output:
        data="results/{study}/data.nc",
        summary="results/{study}/summary.nc",
        chunks="results/{study}/chunks.txt",
    log:
        "results/logs/{study}/merge.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(30),
    params:
        job_spec=spec_from(job_specs.merge),
    script:
        "../scripts/merge_chunks.py"


# This exports the solvers' data, on request only: for codes in other languages, or for a paper.
rule write_inputs:
    input:
        force_if_stale(job_specs.inputs),
    output:
        "results/{study}/inputs.nc",
    log:
        "results/logs/{study}/inputs.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(2000),
        runtime=doubled_on_retry(30),
    params:
        job_spec=spec_from(job_specs.inputs),
    script:
        "../scripts/write_inputs.py"


rule fit_lines:
    input:
        "results/{study}/data.nc",
        force_if_stale(job_specs.fits),
    output:
        "results/{study}/fits.nc",
    log:
        "results/logs/{study}/fit.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(15),
    params:
        job_spec=spec_from(job_specs.fits),
    script:
        "../scripts/fit_lines.py"


# A figure's cell is solved apart from its drawing, so that a change of style solves nothing.
rule solve_cell:
    input:
        summary_if_best,
        force_if_stale(job_specs.cell),
    output:
        "results/{study}/{figure}.cell.nc",
    log:
        "results/logs/{study}/{figure}.cell.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(costs.cell_mb),
        runtime=doubled_on_retry(costs.minutes),
    params:
        job_spec=spec_from(job_specs.cell),
    script:
        "../scripts/solve_cell.py"


# The number of outputs differs between studies, which one rule with a wildcard cannot express.
for study in plan.views:

    rule:
        name:
            drawing_rule(study)
        input:
            force_if_stale(job_specs.figures, study=study),
            summary=f"results/{study}/summary.nc",
            fits=[f"results/{study}/fits.nc"] if plan.views[study]["fits"] else [],
            draws=draws_if_paired(study, plan.views[study]["figures"].values()),
            cells=figure_files(study, "cell.nc", SOLVED_FIGURES),
        output:
            png=[report(path, category=study) for path in figure_files(study, "png")],
            pdf=figure_files(study, "pdf"),
            numbers=figure_files(study, "figure.nc"),
            tables=[figure_files(study, suffix, ["table"]) for suffix in ("csv", "tex")],
        log:
            f"results/logs/{study}/draw.log",
        conda:
            CONDA
        resources:
            mem_mb=doubled_on_retry(costs.drawing_mb(plan.studies[study])),
            runtime=doubled_on_retry(15),
        params:
            job_spec=spec_from(job_specs.figures, study=study),
        script:
            "../scripts/draw_figures.py"


# This deletes old chunks, on request only.
rule prune_chunks:
    log:
        "results/logs/prune_chunks.log",
    localrule: True
    conda:
        CONDA
    params:
        results=lambda wildcards: str(RESULTS),
        planned=lambda wildcards: {study: list(names) for study, names in plan.chunks.items()},
    script:
        "../scripts/prune_chunks.py"
