# What spans all studies: published values, the comparison of criteria, and the report.


rule judge_claims:
    input:
        study_files("data.nc", having="published"),
        study_files("fits.nc", having="fits"),
        unless_current(job_specs.claims),
    output:
        report("results/reproduction.csv", category="overview"),
    log:
        "results/logs/judge_claims.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    params:
        job_spec=given(job_specs.claims),
    script:
        "../scripts/judge_claims.py"


rule compare_criteria:
    input:
        study_files("summary.nc", having="compare"),
        unless_current(job_specs.comparison),
    output:
        report("results/comparison.csv", category="overview"),
    log:
        "results/logs/compare_criteria.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    params:
        job_spec=given(job_specs.comparison),
    script:
        "../scripts/compare_criteria.py"


rule draw_comparison:
    input:
        "results/comparison.csv",
        unless_current(job_specs.comparison_figure),
    output:
        report("results/comparison.png", category="overview"),
        "results/comparison.pdf",
    log:
        "results/logs/draw_comparison.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    params:
        job_spec=given(job_specs.comparison_figure),
    script:
        "../scripts/draw_comparison.py"


# Without any, a study may be called `comparisons`, and this rule would claim its figures.
if plan.comparisons:

    rule tabulate_comparison:
        input:
            unless_current(job_specs.main_table),
            unpack(compared_files),
        output:
            report("results/comparisons/{comparison}.png", category="overview"),
            multiext("results/comparisons/{comparison}", ".pdf", ".csv", ".tex", ".figure.nc"),
        log:
            "results/logs/comparisons/{comparison}.log",
        conda:
            CONDA
        resources:
            mem_mb=raised(1000),
            runtime=raised(15),
        params:
            job_spec=given(job_specs.main_table),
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
        unless_current(job_specs.report),
    output:
        "results/report.html",
    log:
        "results/logs/write_report.log",
    conda:
        CONDA
    resources:
        mem_mb=raised(1000),
        runtime=raised(10),
    params:
        job_spec=given(job_specs.report),
    script:
        "../scripts/write_report.py"
