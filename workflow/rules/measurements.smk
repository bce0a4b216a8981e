# Reconstructions of users' own data: `mfs-cauchy solve` as jobs.


# Users' files enter by their fingerprint: as inputs, braces in their names would be read as wildcards.
rule solve_measurement:
    input:
        unless_current(job_specs.measurement),
    output:
        result="results/measurements/{measurement}/result.nc",
        view="results/measurements/{measurement}/view.nc",
    log:
        "results/logs/measurements/{measurement}/solve.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(2000),
        runtime=raised(15),
    params:
        job_spec=given(job_specs.measurement),
    script:
        "../scripts/solve_measurement.py"


rule draw_measurement:
    input:
        "results/measurements/{measurement}/view.nc",
        unless_current(job_specs.field),
    output:
        report("results/measurements/{measurement}/field.png", category="measurements"),
        "results/measurements/{measurement}/field.pdf",
    log:
        "results/logs/measurements/{measurement}/draw.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    params:
        job_spec=given(job_specs.field),
    script:
        "../scripts/draw_measurement.py"
