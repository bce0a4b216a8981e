# One study: solve its chunks, merge them, fit lines and draw.


# A chunk's name is a digest of its config, code and files, so it never goes stale.
rule solve_chunk:
    output:
        "results/{study}/chunks/{chunk}.nc",
    log:
        "results/logs/{study}/{chunk}.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(memory_mb),
        runtime=raised(minutes),
    params:
        chunk=chunk_of,
    script:
        "../scripts/solve_chunk.py"


rule merge_chunks:
    input:
        lambda wildcards: chunk_files(wildcards.study),
    output:
        data="results/{study}/data.nc",
        summary="results/{study}/summary.nc",
    log:
        "results/logs/{study}/merge.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(30),
    params:
        study=lambda wildcards: plan.studies[wildcards.study],
        code=code_fingerprint("sweep.merge", "analysis.summary"),
    script:
        "../scripts/merge_chunks.py"


rule fit_lines:
    input:
        "results/{study}/data.nc",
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
        fits=lambda wildcards: plan.views[wildcards.study]["fits"],
        code=code_fingerprint("analysis.fits"),
    script:
        "../scripts/fit_lines.py"


# The number of outputs differs between studies, which one rule with a wildcard cannot express.
for study in [name for name, view in plan.views.items() if view["figures"]]:

    rule:
        name:
            f"draw_{study}"
        input:
            summary=f"results/{study}/summary.nc",
            fits=[f"results/{study}/fits.nc"] if plan.views[study]["fits"] else [],
        output:
            png=[report(path, category=study) for path in figure_files(study, "png")],
            pdf=figure_files(study, "pdf"),
        log:
            f"results/logs/{study}/draw.log",
        conda:
            CONDA
        resources:
            mem_mb=raised(2000),
            runtime=raised(15),
        params:
            view=view_of(study, "figures", "fits", "published"),
            code=code_fingerprint("pipeline.draw"),
        script:
            "../scripts/draw_figures.py"
