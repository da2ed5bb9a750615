# The paper's study. Another config is merged into this one; config/README.md explains each key.
study: paper
seed: 1
replications: 1000
chunk_size: 1000
run: [six_dim, sinc, linear, natality_synthetic]

designs:
  six_dim:
    kind: six_dim
    zeta: [1.2, 1.5]
    r2: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    n_source: [50, 100, 150, 200]
    n_target: 1000
    n_eval: 1000
    grids: [fixed, diverging]
    ratios: [kliep, gaussian, oracle]
    methods: [paper]

  sinc:
    kind: sinc
    zeta: [1.8, 2.0]
    r2: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    n_source: [50, 100, 150, 200]
    n_target: 1000
    n_eval: 1000
    grids: [fixed, diverging]
    ratios: [kliep, kde, oracle]
    methods: [paper]

  linear:
    kind: linear
    zeta: [0.5, 1.0, 1.5]
    r2: [0.3, 0.5, 0.7]
    n_source: [25, 100, 200, 400, 800, 1600]
    n_target: 2000
    n_eval: 1000
    grids: [fixed, diverging]
    ratios: [kliep, kde, oracle]
    methods: [aiwma_log_n]

  # Table 1. `snakemake natality` adds it to the run, and downloads the files if they are missing.
  natality:
    kind: natality
    source: data/Nat2016us.zip
    target: data/Nat2024us.zip
    n_source: [50, 100, 150, 200]
    n_target: 1000
    n_eval: 1000
    grids: [fixed, diverging]
    ratios: [kliep]
    methods: [paper]

  # The same analysis on synthetic records. It says nothing about real births.
  natality_synthetic:
    kind: natality_synthetic
    n_source: [50, 100, 150, 200]
    n_target: 1000
    n_eval: 1000
    grids: [fixed, diverging]
    ratios: [kliep]
    methods: [paper]
