# One study: solve its chunks, merge them, fit lines and draw.


# A chunk's name is a digest of its config, code and files, so it never goes stale.
rule solve_chunk:
    input:
        if_planned,
    output:
        "results/{study}/chunks/{chunk}.nc",
    log:
        "results/logs/{study}/{chunk}.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(costs.memory_mb),
        runtime=raised(costs.minutes),
    params:
        job_spec=given(job_specs.chunk),
    script:
        "../scripts/solve_chunk.py"


rule merge_chunks:
    input:
        lambda wildcards: chunk_files(wildcards.study),
        unless_current(job_specs.merge),
    output:
        data="results/{study}/data.nc",
        summary="results/{study}/summary.nc",
        chunks="results/{study}/chunks.txt",
    log:
        "results/logs/{study}/merge.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(30),
    params:
        job_spec=given(job_specs.merge),
    script:
        "../scripts/merge_chunks.py"


# On request only: for codes in other languages, and to ship with a paper.
rule write_inputs:
    input:
        unless_current(job_specs.inputs),
    output:
        "results/{study}/inputs.nc",
    log:
        "results/logs/{study}/inputs.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(2000),
        runtime=raised(30),
    params:
        job_spec=given(job_specs.inputs),
    script:
        "../scripts/write_inputs.py"


rule fit_lines:
    input:
        "results/{study}/data.nc",
        unless_current(job_specs.fits),
    output:
        "results/{study}/fits.nc",
    log:
        "results/logs/{study}/fit.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(15),
    params:
        job_spec=given(job_specs.fits),
    script:
        "../scripts/fit_lines.py"


# Apart from drawing, so that a change of style solves nothing.
rule solve_cell:
    input:
        summary_if_best,
        unless_current(job_specs.cell),
    output:
        "results/{study}/{figure}.cell.nc",
    log:
        "results/logs/{study}/{figure}.cell.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(costs.cell_mb),
        runtime=raised(costs.minutes),
    params:
        job_spec=given(job_specs.cell),
    script:
        "../scripts/solve_cell.py"


# The number of outputs differs between studies, which one rule with a wildcard cannot express.
for study in plan.views:

    rule:
        name:
            drawing_rule(study)
        input:
            unless_current(job_specs.figures, study=study),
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
            mem_mb=raised(costs.drawing_mb(plan.studies[study])),
            runtime=raised(15),
        params:
            job_spec=given(job_specs.figures, study=study),
        script:
            "../scripts/draw_figures.py"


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
