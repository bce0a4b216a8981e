from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.report import write_report

with running(snakemake) as settings:
    write_report(snakemake.output[0], **settings)
