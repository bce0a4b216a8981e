from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.pipeline.report import write_report

with logged(snakemake.log[0]):
    params = snakemake.params
    write_report(params.template, params.views, params.measurements, snakemake.output[0])
