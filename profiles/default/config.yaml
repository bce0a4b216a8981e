# Snakemake reads this before the Snakefile, and before it needs a cache under the home folder.
__use_yte__: true
__definitions__:
  - from mfs_cauchy.pipeline.site import move_caches
  - move_caches()

# Every job takes one core, so an integer program for each choice of jobs would gain nothing.
scheduler: greedy
