# Theorem 3: AIWMA's conditional TEPE over that of the best convex combination, as both samples grow.
study: optimality
run: [six_dim, sinc]
designs:
  six_dim: &growing
    zeta: [1.2]
    r2: [0.5]
    n_source: [50, 100, 200, 400, 800, 1600, 3200, 6400, 25600, 102400, 409600]
    n_target: [250, 500, 1000, 2000, 4000, 8000, 16000, 32000, 25600, 102400, 409600]
    replications: [1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 200, 50, 40]
    # At the largest size the diverging grid has 372 candidates, whose risks need over 20 GB.
    grids: [fixed]
    ratios: [oracle]
    methods: [aiwma_log_n]
    optimality: true
  sinc:
    <<: *growing
    zeta: [1.8]
    # Noisier than six_dim, and cheaper.
    replications: [1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 400, 200, 200]
