# Snakemake applies these to every run.
scheduler: greedy # the default solver costs more than it saves on jobs this alike
rerun-incomplete: true
show-failed-logs: true
