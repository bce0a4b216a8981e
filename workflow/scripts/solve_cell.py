from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.analysis.cells.cell import solve_cell

with running(snakemake) as settings:
    sweep, figure = settings["sweep"], settings["figure"]
    if figure["best"]:
        from mfs_cauchy.pipeline.best_cell import in_best_cell  # with xarray

        sweep = in_best_cell(sweep, figure, snakemake.input[0])
    solve_cell(sweep, figure, snakemake.output[0])
