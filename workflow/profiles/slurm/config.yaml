# snakemake --profile workflow/profiles/slurm
# The rules estimate each job's memory and time, and double both on every retry.
__use_yte__: true
__definitions__:
  - from mfs_cauchy.pipeline.site import move_caches, slurm_status_command
  - move_caches(always=True)

executor: slurm
jobs: 100
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# sacct where accounting works. Without it, the plugin would wait for ever unless told squeue.
slurm-status-command: ?slurm_status_command()

# Uncomment what your cluster needs.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
