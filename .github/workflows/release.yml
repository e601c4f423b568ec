# Builds the binaries, the packages and the image, tests each, and attaches them to a release.
# It publishes to no registry. Started by hand, it leaves them as the run's artifacts.
name: Release

on:
  release:
    types: [published]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Static, so that one binary serves every distribution.
          - { platform: linux-x64, runner: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { platform: darwin-x64, runner: macos-15-intel, target: x86_64-apple-darwin }
          - { platform: darwin-arm64, runner: macos-15, target: aarch64-apple-darwin }
          - { platform: win32-x64, runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    env:
      PLATFORM: ${{ matrix.platform }}
      TARGET: ${{ matrix.target }}
      RUSTUP_TOOLCHAIN: "1.95"
      CARGO_PROFILE_OPTIMIZED_STRIP: symbols
    steps:
      - name: Keep the line endings of the files that the binary embeds
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Check that the tag names this version
        if: github.event_name == 'release'
        run: grep --fixed-strings --line-regexp "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target "$TARGET" --no-self-update
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y musl-tools
          echo "CC_${TARGET//-/_}=musl-gcc" >> "$GITHUB_ENV"
          # gcc's outline atomics are known to break static links of OpenSSL on ARM64.
          echo "CFLAGS_aarch64_unknown_linux_musl=-mno-outline-atomics" >> "$GITHUB_ENV"
      - if: runner.os == 'Windows'
        # Git's perl cannot configure OpenSSL. With a static C runtime, users need no redistributable.
        # The main thread gets the stack that it has on Linux, and not 1 MiB.
        run: |
          echo 'OPENSSL_SRC_PERL=C:/Strawberry/perl/bin/perl.exe' >> "$GITHUB_ENV"
          echo 'RUSTFLAGS=-C target-feature=+crt-static -C link-arg=-STACK:8388608' >> "$GITHUB_ENV"

      - run: python scripts/package --target "$TARGET" --out dist
      - name: Test the archive
        run: |
          mkdir unpacked
          tar -xzf "dist/samlspec-$PLATFORM.tar.gz" -C unpacked
          scripts/smoke-test unpacked/samlspec
      - name: Build and test the image
        if: runner.os == 'Linux'
        run: |
          docker build --file docker/samlspec/Dockerfile --build-arg BUILDER=debian:bookworm-slim --tag localhost/samlspec unpacked
          scripts/smoke-test docker run --rm --user "$(id -u)" --volume "$PWD:/work" localhost/samlspec
          docker save localhost/samlspec | gzip > "dist/samlspec-image-$PLATFORM.docker.gz"
      - uses: actions/upload-artifact@v4
        with:
          name: built-${{ matrix.platform }}
          path: |
            dist/*.whl
            dist/*.gz
          if-no-files-found: error

  combine:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          pattern: built-*
          merge-multiple: true
          path: dist
      - run: scripts/package --combine --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: dist
          if-no-files-found: error

  test-packages:
    needs: combine
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: dist
      - run: scripts/test-packages --smoke dist

  attach:
    if: github.event_name == 'release'
    needs: test-packages
    runs-on: ubuntu-24.04
    # The only job that can write runs none of the repository's code.
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: dist
      # The checksums go last, since the action takes a release without them for one with no binary.
      - run: |
          gh release upload --clobber "$GITHUB_REF_NAME" dist/samlspec-*
          gh release upload --clobber "$GITHUB_REF_NAME" dist/SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
