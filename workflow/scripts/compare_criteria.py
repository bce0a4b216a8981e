from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.tables import write_comparison

with running(snakemake) as settings:
    write_comparison(settings["groups"], snakemake.input, snakemake.output[0])
