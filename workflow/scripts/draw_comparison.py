from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.tables import read_table
    from mfs_cauchy.plots.comparison import comparison
    from mfs_cauchy.plots.style import save, using

with running(snakemake) as settings, using(settings["style"]):
    save(comparison(read_table(snakemake.input[0])), *snakemake.output)
