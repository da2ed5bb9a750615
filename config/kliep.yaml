# The cells of Figures 1 to 3, S2 and S4 under both of KLIEP's rules and the true ratio.
study: kliep
run: [six_dim, sinc, linear]
designs:
  six_dim: &both
    grids: [fixed]
    ratios: [kliep, kliep_target_cv, oracle]
  sinc: *both
  linear:
    ratios: [kliep, kliep_target_cv, oracle]
