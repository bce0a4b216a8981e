# Parameter studies of the Cauchy problem: config → chunks → data.nc → fits, figures → report.

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/measurements.smk"
include: "workflow/rules/report.smk"


localrules:
    all,


rule all:
    default_target: True
    input:
        chunk_files(*plan.wanted(plan.studies)),
        "results/report.html",
