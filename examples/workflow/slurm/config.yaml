executor: slurm
jobs: 100
rerun-incomplete: true
latency-wait: 60  # a shared file system may be slow to show a new file
retries: 2  # each attempt asks for more memory
default-resources:
  runtime: 240  # minutes
  # slurm_account: your-account
  # slurm_partition: your-partition
