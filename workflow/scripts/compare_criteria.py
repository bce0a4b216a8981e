from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.pipeline.tables import write_comparison

with logged(snakemake.log[0]):
    write_comparison(snakemake.params.groups, snakemake.input, snakemake.output[0])
