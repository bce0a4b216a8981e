from mfs_cauchy.pipeline.job import logged
from mfs_cauchy.study.merge import merge_chunks
from mfs_cauchy.study.summary import summarize

with logged(snakemake.log[0]):
    data = snakemake.output.data
    merge_chunks(snakemake.wildcards.study, snakemake.params.study, snakemake.input, data)
    summarize(data, snakemake.output.summary)
