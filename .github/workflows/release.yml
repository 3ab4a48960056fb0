# Builds each package and tests it on its own platform. Only if all pass does a version tag get a
# draft release that holds them.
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
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          # The last is the default.
          python-version: |
            3.10
            3.13
      - name: Build, and install from each source
        if: runner.os == 'Linux'
        run: scripts/release.sh python3.10 python3.13
      - name: Build
        if: runner.os != 'Linux'
        env:
          # The oldest macOS that the bundled OpenBLAS supports on both architectures.
          MACOSX_DEPLOYMENT_TARGET: "11.0"
        run: |
          python -m pip install "pip>=25.1"
          python -m pip install --group build
          PYO3_PYTHON=$(python -c "import sys; print(sys.executable)")
          export PYO3_PYTHON
          python scripts/licences.py
          maturin build --locked --release --out dist
          python scripts/check_wheel.py dist/*.whl
      - name: Test the wheel
        run: python scripts/try_package.py --tests dist/*.whl
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.os }}
          # Both Linux machines make the sdist, and one is enough.
          path: dist/${{ matrix.os == 'ubuntu-24.04' && '*' || '*.whl' }}
          if-no-files-found: error

  publish:
    needs: packages
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: dist
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          test -f "dist/ssatrend-${GITHUB_REF_NAME#v}.tar.gz"
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --title "$GITHUB_REF_NAME" --notes "" dist/*
