from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.pipeline.draw import draw_comparison

with running(snakemake) as settings:
    draw_comparison(**settings, summaries=snakemake.input.summaries, outputs=snakemake.output)
