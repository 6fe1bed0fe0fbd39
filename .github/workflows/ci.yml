name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: dtolnay/rust-toolchain@1.95.0
        with:
          components: clippy, rustfmt
      - run: .ci/run
      - uses: actions/upload-artifact@v7
        with:
          name: manual
          path: target/docs

  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --locked --release --out dist
          manylinux: auto
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  sdist:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v7
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v7
        with:
          name: sdist
          path: dist

  # Each package, on the oldest and the newest Python that is supported.
  installed:
    needs: [wheel, sdist]
    strategy:
      fail-fast: false
      matrix:
        python: ["3.10", "3.14"]
        package:
          - { os: ubuntu-latest, name: wheel-ubuntu-latest }
          - { os: ubuntu-24.04-arm, name: wheel-ubuntu-24.04-arm }
          - { os: macos-latest, name: wheel-macos-latest }
          - { os: windows-latest, name: wheel-windows-latest }
          - { os: ubuntu-latest, name: sdist }
    runs-on: ${{ matrix.package.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - if: matrix.package.name == 'sdist'
        uses: dtolnay/rust-toolchain@1.89.0
      - uses: actions/download-artifact@v8
        with:
          name: ${{ matrix.package.name }}
          path: dist
      - run: PYTHON=python .ci/test-package dist/*

  # Haswell has AVX2 and no AVX-512. Nehalem has neither.
  older-processors:
    needs: wheel
    strategy:
      fail-fast: false
      matrix:
        processor: [Haswell, Nehalem]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v8
        with:
          name: wheel-ubuntu-latest
          path: dist
      - run: sudo apt-get update && sudo apt-get install --yes qemu-user
      - run: .ci/test-package dist/*
        env:
          EMULATOR: qemu-x86_64 -cpu ${{ matrix.processor }}
