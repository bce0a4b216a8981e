from mfs_cauchy.pipeline.job import running
from mfs_cauchy.sweep.solve import solve_chunk

with running(snakemake) as settings:
    solve_chunk(settings["chunk"], snakemake.output[0])
