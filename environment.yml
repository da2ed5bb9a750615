# For conda, mamba or micromamba. `make` uses the exact versions in requirements.txt instead.
name: aiwma
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11
  - numpy >=2.0
  - numba >=0.62
  - scipy >=1.13
  - pandas >=2.2
  - psutil >=6
  - pyarrow >=17
  - matplotlib-base >=3.9
  - quadprog >=0.1.13
  - scikit-learn >=1.6
  - threadpoolctl >=3.1
  - openpyxl >=3.1
  - pyreadstat >=1.3.8
  - python-calamine >=0.11
  - pip
  - pip:
      - inflate64 >=1.0
      - snakemake[reports] >=9.27 # conda-forge has no Snakemake
