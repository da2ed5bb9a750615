# The cells of Figures 1 to 3 under both rules for KLIEP's cross-validation, and the true ratio.
study: kliep
run: [six_dim, linear]
designs:
  six_dim:
    grids: [fixed]
    ratios: [kliep, kliep_target_cv, oracle]
  linear:
    ratios: [kliep, kliep_target_cv, oracle]
