from mfs_cauchy.pipeline.draw import draw_figures
from mfs_cauchy.pipeline.job import logged

with logged(snakemake.log[0]):
    inputs, outputs = snakemake.input, snakemake.output
    draw_figures(snakemake.params.view, inputs.summary, inputs.fits, outputs.png, outputs.pdf)
