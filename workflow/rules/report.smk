# What spans all studies: published values, the comparison of criteria, and the report.

TEMPLATE = Path(str(workflow.current_basedir), "../report/report.html").read_text("utf-8")


rule judge_claims:
    input:
        study_files("data.nc", having="published"),
        study_files("fits.nc", having="fits"),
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
        claims=views_by_study("published"),
        code=code_fingerprint("pipeline.tables"),
    script:
        "../scripts/judge_claims.py"


rule compare_criteria:
    input:
        study_files("summary.nc", having="compare"),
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
        groups=views_by_study("compare"),
        code=code_fingerprint("pipeline.tables"),
    script:
        "../scripts/compare_criteria.py"


rule draw_comparison:
    input:
        "results/comparison.csv",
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
        code=code_fingerprint("plots.comparison"),
    script:
        "../scripts/draw_comparison.py"


rule write_report:
    input:
        "results/reproduction.csv",
        ["results/comparison.png"] if views_by_study("compare") else [],
        study_files("summary.nc"),
        study_files("fits.nc", having="fits"),
        [figure_files(study, "png") for study in plan.wanted(plan.views)],
        expand(
            "results/measurements/{name}/{file}",
            name=plan.wanted(plan.measurements),
            file=["result.nc", "field.png"],
        ),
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
        views={study: plan.views[study] for study in plan.wanted(plan.views)},
        measurements={name: plan.descriptions[name] for name in plan.wanted(plan.measurements)},
        template=lambda wildcards: TEMPLATE,
        code=code_fingerprint("pipeline.report"),
    script:
        "../scripts/write_report.py"
