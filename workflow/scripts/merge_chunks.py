from mfs_cauchy.pipeline.job import importing, running

with importing():
    from mfs_cauchy.analysis.summary import summarize
    from mfs_cauchy.sweep.merge import list_chunks, merge_chunks

with running(snakemake) as settings:
    data = snakemake.output.data
    merge_chunks(snakemake.wildcards.study, settings["study"], snakemake.input, data)
    summarize(data, snakemake.output.summary)
    list_chunks(snakemake.input, snakemake.output.chunks)
