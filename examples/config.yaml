# snakemake --cores 2 --configfile examples/config.yaml
study: example
replications: 100
run: [skewed]
designs:
  skewed:
    kind: examples/my_design.py:skewed
    zeta: [2]
    r2: [0.2, 0.5, 0.8]
    n_source: [50, 200]
    grids: [fixed]
    ratios: [oracle, examples/my_ratio.py:neighbours]
    methods: [paper, examples/my_method.py:equal_weights, examples/my_method.py:huber]
