name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}, Node ${{ matrix.node }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2022]
        node: [20, 24]
        include:
          - { os: ubuntu-24.04, node: 22 }
          - { os: ubuntu-24.04, node: 26 }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      - run: npm test
        env:
          # The runners have cargo, so the tests against the Rust crate must not be skipped.
          IPC_CHANNEL_REQUIRE_CARGO: 1
      - run: npm run test:conformance
        if: runner.os == 'Linux'
      - run: npm run test:macos -- conformance
        if: runner.os == 'macOS'
      # npm ci made this system's prebuild, which loads once the source build is gone.
      - run: rm -r build && node examples/hello.mjs
        shell: bash
      - uses: actions/upload-artifact@v4
        if: matrix.node == 20
        with:
          name: prebuild-${{ matrix.os }}
          path: prebuilds/
          if-no-files-found: error

  package:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: sudo apt-get update && sudo apt-get install -y g++-mingw-w64-x86-64-posix llvm musl runsc
      - run: npm ci
      - run: npm run lint
      - run: npm run test:inprocess
      - run: npm run test:package -- --all-prebuilds
      - run: sudo env "PATH=$PATH" node scripts/gvisor.js
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: ipc-channel-*.tgz
          if-no-files-found: error

  # The tarball's binaries are cross-built, so each also has to pass on its own system.
  prebuilds:
    needs: package
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2022, windows-11-arm]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - uses: actions/download-artifact@v4
        with:
          name: package
      - run: tar -xzf ipc-channel-*.tgz --strip-components=1 package/prebuilds
        shell: bash
      - run: npm ci --ignore-scripts
      - run: npm run setup -- --lib-only
      - run: npx mocha
