from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.pipeline.tables import read_table
from mfs_cauchy.plots.comparison import comparison
from mfs_cauchy.plots.style import save

with logged(snakemake.log[0]):
    save(comparison(read_table(snakemake.input[0])), *snakemake.output)
