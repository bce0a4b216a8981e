from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.tables import write_reproduction

with running(snakemake) as settings:
    write_reproduction(settings["claims"], snakemake.output[0])
