name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      # PyPI's build for Linux brings several gigabytes of CUDA. `make setup` keeps this one,
      # which meets the same pin, and takes its dependencies from PyPI.
      - name: Install the CPU build of PyTorch
        run: |
          python -m venv .venv
          .venv/bin/pip install --no-deps --constraint constraints.txt \
            --index-url https://download.pytorch.org/whl/cpu torch
      - name: Run the checks and build the manual
        run: .ci/run
