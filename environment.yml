# For conda. The dependencies are listed once, in pyproject.toml.
name: mortkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - .
