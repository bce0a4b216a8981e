from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.draw import draw_figures

with running(snakemake) as settings:
    inputs = snakemake.input
    draw_figures(**settings, summary=inputs.summary, fits=inputs.fits, outputs=snakemake.output)
