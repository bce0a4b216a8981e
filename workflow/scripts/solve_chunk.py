from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.sweep.solve import solve_chunk

with running(snakemake) as settings:
    solve_chunk(settings["chunk"], snakemake.output[0])
