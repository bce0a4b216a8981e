from mfs_cauchy.pipeline.draw import draw_figures
from mfs_cauchy.pipeline.job import running

with running(snakemake) as settings:
    inputs, outputs = snakemake.input, snakemake.output
    files = outputs.png, outputs.pdf, outputs.numbers
    draw_figures(settings["view"], inputs.summary, inputs.fits, *files)
