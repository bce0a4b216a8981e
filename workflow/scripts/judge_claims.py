from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.pipeline.tables import write_reproduction

with logged(snakemake.log[0]):
    write_reproduction(snakemake.params.claims, snakemake.output[0])
