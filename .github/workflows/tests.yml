name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      PYTHONUTF8: "1"  # the tests read and write their own files as UTF-8
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y ffmpeg mosquitto pulseaudio pulseaudio-utils libportaudio2 libasound2-plugins
      - if: runner.os == 'macOS'
        run: brew install ffmpeg mosquitto
      - if: runner.os == 'Windows'
        run: choco install ffmpeg --no-progress
      - run: python -m pip install --editable ".[all,dev]"
      - run: scenekit demo
      # Without CI set, a test skips where a real part or the benchmark recordings are absent.
      - run: env -u CI python -m pytest -n auto

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install -y ffmpeg libportaudio2
      - run: env -u CI make test-lowest
