# AIRFOIL=path/to/airfoil_self_noise.dat snakemake --cores 2 --configfile examples/airfoil.yaml
study: airfoil
replications: 2000
run: [airfoil]
designs:
  airfoil:
    kind: examples/airfoil.py:airfoil
    n_source: 752
    n_target: 188
    n_eval: 188
    grids: [fixed]
    ratios: [oracle]
    methods:
      - {use: examples/airfoil.py:conformal, params: {power: [0, 0.25, 0.5, 0.75, 1]}}
    measures: [examples/airfoil.py:intervals]
figures:
  coverage: {design: airfoil, x: power, measure: coverage}
tables:
  coverage: {design: airfoil, rows: [power], measure: coverage}
