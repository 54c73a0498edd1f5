# In the checkout: micromamba create -f environment.yml   (or: conda env create -f environment.yml)
name: rnagpb
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12 # the last for which forgi has wheels
  - biopython>=1.85
  - gemmi>=0.7.5
  - matplotlib-base>=3.10
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .[test] # and with it the smaller dependencies
