name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    name: Lint, types, packaging and lower bounds
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with: {python-version: "3.11", cache: pip}
      - run: bash .ci/run

  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    steps:
      # As most clones on Windows are: the links in src/sigloom become plain files.
      - if: runner.os == 'Windows'
        run: git config --global core.symlinks false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with: {python-version: "${{ matrix.python }}", cache: pip}

      # One command a step, since PowerShell goes on after a program fails.
      - run: python -m pip install .
      - name: The README's comparison, away from the source
        working-directory: ${{ runner.temp }}
        run: sigloom compare ecg_gating/orderings --out out
      - run: sigloom gallery --out docs/gallery --check
      - run: sigloom reference --out docs/blocks.md --check
      - run: python -m pip install -e ".[test]"
      - run: python -m pytest -n auto
