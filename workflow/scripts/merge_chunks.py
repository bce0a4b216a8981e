from mfs_cauchy.analysis.summary import summarize
from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.sweep.merge import merge_chunks

with logged(snakemake.log[0]):
    data = snakemake.output.data
    merge_chunks(snakemake.wildcards.study, snakemake.params.study, snakemake.input, data)
    summarize(data, snakemake.output.summary)
