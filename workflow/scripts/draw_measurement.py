from mfs_cauchy.pipeline.job import importing, running

with importing():
    import xarray as xr

    from mfs_cauchy.files.outputs import netcdf  # noqa: F401 (turns file locking off)
    from mfs_cauchy.plots.field.picture import plot_view
    from mfs_cauchy.plots.style import save, using

with running(snakemake) as settings, using(settings["style"]):
    save(plot_view(xr.load_dataset(snakemake.input[0])), *snakemake.output)
