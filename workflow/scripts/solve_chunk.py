from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.sweep.solve import solve_chunk

with logged(snakemake.log[0]):
    solve_chunk(snakemake.params.chunk, snakemake.output[0])
