from mfs_cauchy.pipeline.draw import draw_comparison
from mfs_cauchy.pipeline.job import running

with running(snakemake) as settings:
    draw_comparison(**settings, summaries=snakemake.input.summaries, outputs=snakemake.output)
