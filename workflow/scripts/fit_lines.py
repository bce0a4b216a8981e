from mfs_cauchy.pipeline.job import importing, running

with importing():
    import xarray as xr

    from mfs_cauchy.analysis.fits import fit_lines
    from mfs_cauchy.files.outputs.netcdf import save

with running(snakemake) as settings, xr.open_dataset(snakemake.input[0]) as data:
    save(fit_lines(data, settings["fits"]), snakemake.output[0])
