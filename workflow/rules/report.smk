# These rules span all studies: they check published values, compare criteria and write the report.
# The helpers and `plan`, the checked config, come from common.smk. A job spec holds a job's
# settings and fingerprints.


rule judge_claims:
    input:
        study_files("data.nc", having="published"),
        study_files("fits.nc", having="fits"),
        force_if_stale(job_specs.claims),
    output:
        report("results/reproduction.csv", category="overview"),
    log:
        "results/logs/judge_claims.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        job_spec=spec_from(job_specs.claims),
    script:
        "../scripts/judge_claims.py"


rule compare_criteria:
    input:
        study_files("summary.nc", having="compare"),
        force_if_stale(job_specs.comparison),
    output:
        report("results/comparison.csv", category="overview"),
    log:
        "results/logs/compare_criteria.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        job_spec=spec_from(job_specs.comparison),
    script:
        "../scripts/compare_criteria.py"


rule draw_comparison:
    input:
        "results/comparison.csv",
        force_if_stale(job_specs.comparison_figure),
    output:
        report("results/comparison.png", category="overview"),
        "results/comparison.pdf",
    log:
        "results/logs/draw_comparison.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        job_spec=spec_from(job_specs.comparison_figure),
    script:
        "../scripts/draw_comparison.py"


# A config without comparisons may call a study `comparisons`, whose figures this rule would claim.
if plan.comparisons:

    rule tabulate_comparison:
        input:
            force_if_stale(job_specs.comparison_table),
            unpack(compared_files),
        output:
            report("results/comparisons/{comparison}.png", category="overview"),
            multiext("results/comparisons/{comparison}", ".pdf", ".csv", ".tex", ".figure.nc"),
        log:
            "results/logs/comparisons/{comparison}.log",
        conda:
            CONDA
        resources:
            mem_mb=doubled_on_retry(1000),
            runtime=doubled_on_retry(15),
        params:
            job_spec=spec_from(job_specs.comparison_table),
        script:
            "../scripts/tabulate_comparison.py"


rule write_report:
    input:
        "results/reproduction.csv",
        ["results/comparison.png"] if plan.wanted(plan.views, "compare") else [],
        expand(
            "results/comparisons/{name}.{suffix}",
            name=plan.wanted_comparisons(),
            suffix=["png", "figure.nc"],
        ),
        study_files("summary.nc"),
        study_files("fits.nc", having="fits"),
        [figure_files(study, s) for study in plan.wanted(plan.views) for s in ("png", "figure.nc")],
        expand(
            "results/measurements/{name}/{file}",
            name=plan.wanted(plan.measurements),
            file=["result.nc", "field.png"],
        ),
        force_if_stale(job_specs.report),
    output:
        "results/report.html",
    log:
        "results/logs/write_report.log",
    conda:
        CONDA
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        job_spec=spec_from(job_specs.report),
    script:
        "../scripts/write_report.py"
