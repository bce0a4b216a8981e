from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.analysis.view import view_dataset
    from mfs_cauchy.commands.solve import solve_measurement
    from mfs_cauchy.files.outputs.netcdf import save

with running(snakemake) as settings:
    field, result = solve_measurement(settings["options"])
    save(view_dataset(field, result=result), snakemake.output.view)
    save(result, snakemake.output.result)
