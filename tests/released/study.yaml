study: frozen
replications: 4
chunk_size: 2
run: [simulated, table, natality, natality_synthetic]
designs:
  simulated:
    kind: six_dim
    zeta: [1.2]
    r2: [0.3, 0.7]
    n_source: [30]
    n_target: 60
    n_eval: 40
    grids: [fixed]
    ratios: [kliep]
    methods: [paper, plugin.py:half_way]
    optimality: true
  table:
    kind: tables
    source: source.csv
    target: target.csv
    response: y
    n_source: [30]
    n_target: 30
    n_eval: 20
    grids: [fixed]
    ratios: [logistic]
    methods: [ols, aiwma_log_n]
  natality: &births
    n_source: [100]
    n_target: 100
    n_eval: 50
    grids: [fixed]
    ratios: [kliep]
    methods: [ols, aiwma_log_n]
  natality_synthetic: *births
