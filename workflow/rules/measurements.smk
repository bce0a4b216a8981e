"""Reconstructions of users' own data: `mfs-cauchy solve` as jobs."""


rule solve_measurement:
    input:
        measurement_files,
    output:
        result="results/measurements/{measurement}/result.nc",
        view="results/measurements/{measurement}/view.nc",
    params:
        options=lambda wildcards: plan.measurements[wildcards.measurement],
        code=code_fingerprint("measurement"),
    log:
        "results/logs/measurements/{measurement}/solve.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(2000),
        runtime=raised(15),
    script:
        "../scripts/solve_measurement.py"


rule draw_measurement:
    input:
        "results/measurements/{measurement}/view.nc",
    output:
        report("results/measurements/{measurement}/field.png", category="measurements"),
        "results/measurements/{measurement}/field.pdf",
    params:
        code=code_fingerprint("plots.field"),
    log:
        "results/logs/measurements/{measurement}/draw.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    script:
        "../scripts/draw_measurement.py"
