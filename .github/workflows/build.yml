name: Build and smoke-test

on:
  push:
    branches: [main]
  workflow_dispatch:

jobs:
  executable:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python tasks.py build
      - run: python tasks.py smoke
      - uses: actions/upload-artifact@v4
        with:
          name: Crossfade-${{ runner.os }}
          path: dist/Crossfade-*
      - run: python tasks.py test
