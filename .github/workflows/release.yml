# Builds the command and the wheel for each system, and runs a fit with both. This file has not been run.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # Linux, macOS and Windows, each on x86-64 and on ARM.
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025, windows-11-arm]
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: dtolnay/rust-toolchain@stable
      - run: release/build
      - name: Run a fit with each
        run: |
          mkdir trial && cd trial
          tar -xzf ../target/dist/*.tar.gz
          ./mmsb fit ../examples/karate.csv -o shell
          python -m pip install ../target/dist/*.whl
          python -c 'import mmsb; mmsb.fit("../examples/karate.csv").save("python")'
          cmp shell/memberships.csv python/memberships.csv
      - uses: actions/upload-artifact@v4
        with:
          name: mmsb-${{ matrix.runner }}
          path: target/dist/*
