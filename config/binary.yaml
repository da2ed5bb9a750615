# The classifier's four methods on synthetic yes-or-no responses. Ours, not the paper's.
study: binary
replications: 100
baseline: logit
run: [binary]
designs:
  binary:
    kind: bernoulli
    zeta: [1.5]
    axes:
      base: [six_dim, sinc, linear, kink, wave, unequal_noise, wide_target, no_shift]
    n_source: [200, 1000]
    n_target: 500
    grids: [fixed]
    ratios: [kliep, oracle]
    methods: [logit_aiwma_2, logit_aiwma_log_n, logit, logit_weighted]
    measures: [{ use: excess_log_loss, label: Excess log loss }]
figures:
  excess_log_loss:
    design: binary
    measure: excess_log_loss
    x: n_source
    panel: [base, ratio]
tables:
  excess_log_loss:
    design: binary
    measure: excess_log_loss
    rows: [base, n_source, ratio]
