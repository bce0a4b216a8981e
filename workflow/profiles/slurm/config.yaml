# snakemake --profile workflow/profiles/slurm
# The rules estimate each job's memory and time, and double both on every retry.
executor: slurm
jobs: 100
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# Without accounting, the plugin would wait for ever for `sacct` to report a job's end.
slurm-status-command: squeue

# Uncomment what your cluster needs.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
