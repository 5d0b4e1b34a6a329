# This workflow has not been run. Its script has, on Linux, as part of .ci/run.
name: Plain install

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "0 5 * * 1"  # a new release of a library can break an unchanged commit

permissions:
  contents: read

jobs:
  plain-install:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        libraries: [newest, floors]
        include:
          - {libraries: newest, python: "3.x"}
          - {libraries: floors, python: "3.11"}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - run: python .ci/install.py ${{ matrix.libraries }}
