from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.sweep.inputs import write_inputs

with running(snakemake) as settings:
    write_inputs(settings["sweep"], snakemake.output[0])
