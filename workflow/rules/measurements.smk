# These rules reconstruct the field from a user's measured data, as `mfs-cauchy solve` does, and
# draw it. The helpers come from common.smk. A job spec holds a job's settings and fingerprints.


# Users' files enter by their fingerprint: as inputs, braces in their names would be read as wildcards.
rule solve_measurement:
    input:
        force_if_stale(job_specs.measurement),
    output:
        result="results/measurements/{measurement}/result.nc",
        view="results/measurements/{measurement}/view.nc",
    log:
        "results/logs/measurements/{measurement}/solve.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(2000),
        runtime=doubled_on_retry(15),
    params:
        job_spec=spec_from(job_specs.measurement),
    script:
        "../scripts/solve_measurement.py"


rule draw_measurement:
    input:
        "results/measurements/{measurement}/view.nc",
        force_if_stale(job_specs.field),
    output:
        report("results/measurements/{measurement}/field.png", category="measurements"),
        "results/measurements/{measurement}/field.pdf",
    log:
        "results/logs/measurements/{measurement}/draw.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        job_spec=spec_from(job_specs.field),
    script:
        "../scripts/draw_measurement.py"
