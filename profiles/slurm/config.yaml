# snakemake --profile profiles/slurm \
#   --default-resources "slurm_account='NAME'" "slurm_partition='NAME'"
executor: slurm
jobs: 100
retries: 2 # each retry doubles a job's memory and run time
latency-wait: 60 # shared file systems can be slow to show a new file
keep-going: true
