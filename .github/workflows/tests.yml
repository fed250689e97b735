name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The matrices are small, and the chains already use every core.
  OPENBLAS_NUM_THREADS: "1"

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        # Python 3.11 gets PyMC 5, and later versions get PyMC 6.
        python: ["3.11", "3.12"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      # The data files keep the line ends with which they were committed.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install --editable ".[dev]"
      - run: python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -q
      - run: python -m pytest -n auto --maxprocesses 4 -m manual -q

  lint-and-manual:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: make lint docs
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/site
