from mfs_cauchy.commands.solve import solve_measurement
from mfs_cauchy.files.netcdf import save
from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.reconstruction.datasets import view_dataset

with logged(snakemake.log[0]):
    field, result = solve_measurement(snakemake.params.options)
    save(view_dataset(field), snakemake.output.view)
    save(result, snakemake.output.result)
