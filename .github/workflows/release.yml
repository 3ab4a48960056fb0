# Builds and tries the packages for a version tag, and keeps them as artifacts. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  packages:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - if: runner.os == 'Linux'
        run: scripts/release.sh
      - if: runner.os != 'Linux'
        env:
          # The oldest macOS that the bundled OpenBLAS supports on both architectures.
          MACOSX_DEPLOYMENT_TARGET: "11.0"
        run: |
          python -m pip install "pip>=25.1"
          python -m pip install --group build
          export PYO3_PYTHON=$(python -c "import sys; print(sys.executable)")
          python scripts/licences.py
          maturin build --locked --release --out dist
          python scripts/try_package.py dist/*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: dist/
