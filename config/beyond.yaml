# aiwma_clip and aiwma_flex, which are ours and not the paper's, against the paper's ten methods.
# aiwma_flex chooses its features by the response, so each R² costs it a whole fit. To keep the
# study near ten CPU minutes, it has three R² values, few sample sizes and 100 replications.
study: beyond
replications: 100
run: [six_dim, sinc, linear, kink, wave, heavy_tails, unequal_noise, wide_target, no_shift]
designs:
  # The paper's designs, on which both were developed.
  six_dim: &compared
    r2: [0.1, 0.5, 0.9]
    n_source: [50, 200]
    grids: [fixed]
    ratios: [kliep]
    methods:
      - paper
      - aiwma_clip
      - aiwma_flex
      - use: aiwma_flex
        params: { reweight: false }
        label: AIWMA-Flex, unweighted (ours)
  sinc: *compared
  linear:
    <<: *compared
    r2: [0.3, 0.5, 0.7]
    n_source: [25, 100, 400]

  # The test designs, fixed before any tuning.
  kink: &test
    <<: *compared
    kind: kink
    zeta: [1.0]
  wave: { <<: *test, kind: wave, zeta: [1.5] }
  heavy_tails: { <<: *test, kind: heavy_tails }
  unequal_noise: { <<: *test, kind: unequal_noise }
  wide_target: { <<: *test, kind: wide_target, zeta: [0.5] }
  no_shift: { <<: *test, kind: no_shift, zeta: [0] }
