# The estimator's 90% intervals and its estimate of the target error. Ours, not the paper's.
study: intervals
replications: 100
on_failure: record # a replication whose intervals are all infinite has no width
run: [
  six_dim, wages_south, college_urban, vocabulary_2000, vietnam_urban, hours_hispanic, star_lunch,
  ames_new, flights_jfk, flchain_old, gpa_female, visits_outwork, saratoga_air, computers,
  earnings, deliveries, concrete, race, weight, airfare, rain, wage_young, credit, workinghours,
  quakes,
]
designs:
  # The log ratio is quadratic here, so the logistic ratio is wrong.
  six_dim:
    <<: &defaults
      n_source: [400]
      n_target: 500
      n_eval: 500
      grids: [fixed]
      ratios: [kliep]
      methods: [aiwma_log_n, ols]
      measures: [
        interval_coverage, interval_width, interval_infinite,
        estimate_over_truth, estimate_rough, estimate_silently_low,
      ]
    r2: [0.5]

  # Natural splits, where y may depend on x in another way too, so nothing is guaranteed.
  wages_south: &real { <<: *defaults, kind: real }
  college_urban: *real
  vocabulary_2000: *real
  vietnam_urban: *real
  hours_hispanic: *real
  star_lunch: *real
  ames_new: *real
  flights_jfk: *real
  flchain_old: *real
  gpa_female: *real
  visits_outwork: *real
  saratoga_air: { <<: *real, n_target: 317, n_eval: 317 }

  # Selected splits. Covariate shift holds exactly, by a logistic rule that suits our ratio.
  computers: *real
  earnings: *real
  deliveries: *real
  concrete: { <<: *real, n_target: 230, n_eval: 230 }
  race: *real
  weight: *real
  airfare: *real
  rain: *real
  wage_young: *real
  credit: *real
  workinghours: *real
  quakes: { <<: *real, n_target: 230, n_eval: 230 }
