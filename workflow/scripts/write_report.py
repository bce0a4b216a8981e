from mfs_cauchy.pipeline.job import running
from mfs_cauchy.pipeline.report import write_report

with running(snakemake) as settings:
    write_report(snakemake.output[0], **settings)
