name: samlspec
description: Test a SAML 2.0 service provider or identity provider, on a Linux or macOS runner.

inputs:
  target:
    description: The target file. If this input is left out, samlspec is only put on the PATH. An empty one is an error.
    default: "(none)"
  report:
    description: The folder for the report.
    default: samlspec-report
  arguments:
    description: More arguments for `samlspec run`. They are split at white space, and quotes mean nothing.
    default: ""
  binary:
    description: The path of a samlspec binary to use. By default it is that of the release at the action's ref, or else it is built.
    default: ""

runs:
  using: composite
  steps:
    - name: Look for a built binary
      id: built
      shell: bash
      env:
        SAMLSPEC_BINARY: ${{ inputs.binary }}
      run: |
        folder=$RUNNER_TEMP/samlspec/bin
        mkdir -p "$folder"
        if [[ -n $SAMLSPEC_BINARY ]]; then
          if [[ ! -f $SAMLSPEC_BINARY ]]; then
            echo "::error title=samlspec::The input 'binary' names no file."
            exit 2
          fi
          [[ $SAMLSPEC_BINARY -ef $folder/samlspec ]] || install -- "$SAMLSPEC_BINARY" "$folder/samlspec"
          if [[ $("$folder/samlspec" --version) != "samlspec "* ]]; then
            echo "::error title=samlspec::The input 'binary' is not a samlspec that runs on this machine."
            exit 2
          fi
          echo "found=true" >> "$GITHUB_OUTPUT"
          exit 0
        fi

        build() {
          echo "$1, so samlspec is built from its source."
          exit 0
        }
        # Inside another action, `github.action_ref` is that one's. The path is always ours.
        [[ $GITHUB_ACTION_PATH =~ /_actions/([^/]+/[^/]+)/(.*[^/]) ]] || build "This action is a local folder"
        release=$GITHUB_SERVER_URL/${BASH_REMATCH[1]}/releases/download/${BASH_REMATCH[2]}
        archive=$(tr '[:upper:]' '[:lower:]' <<< "samlspec-${RUNNER_OS/macOS/darwin}-$RUNNER_ARCH.tar.gz")
        cd "$(mktemp -d "$RUNNER_TEMP/samlspec-release.XXXXXX")"
        for file in SHA256SUMS "$archive"; do
          curl --fail --silent --show-error --location --retry 3 --max-time 300 --output "$file" "$release/$file" ||
            build "There is no $release/$file"
        done
        # A slim container has no shasum, and an older macOS no sha256sum.
        sum=$(shasum -a 256 "$archive" 2>/dev/null || sha256sum "$archive")
        if ! grep --quiet --fixed-strings --line-regexp "$sum" SHA256SUMS; then
          echo "::error title=samlspec::$release/$archive does not have the checksum that SHA256SUMS gives."
          exit 2
        fi
        tar -xzf "$archive" samlspec
        ./samlspec --version || build "The release's binary does not run here"
        install samlspec "$folder/samlspec"
        echo "found=true" >> "$GITHUB_OUTPUT"

    - name: Identify the source
      id: source
      if: steps.built.outputs.found != 'true'
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        digest=$(find Cargo.toml Cargo.lock build.rs features packs schemas src templates -type f -exec shasum -a 256 {} + | sort | shasum -a 256)
        echo "digest=${digest%% *}" >> "$GITHUB_OUTPUT"

    - id: cache
      if: steps.built.outputs.found != 'true'
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/samlspec
        key: samlspec-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}

    - name: Build samlspec
      if: steps.built.outputs.found != 'true' && steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        rustup toolchain install 1.95 --profile minimal --no-self-update
        cargo +1.95 install --locked --force --path "$GITHUB_ACTION_PATH" --root "$RUNNER_TEMP/samlspec"

    # Saved now, since a job that finds a fault would not save it at its end.
    - if: steps.built.outputs.found != 'true' && steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/samlspec
        key: ${{ steps.cache.outputs.cache-primary-key }}

    - name: Run samlspec
      shell: bash
      env:
        SAMLSPEC_TARGET: ${{ inputs.target }}
        SAMLSPEC_REPORT: ${{ inputs.report }}
        SAMLSPEC_ARGUMENTS: ${{ inputs.arguments }}
      run: |
        echo "$RUNNER_TEMP/samlspec/bin" >> "$GITHUB_PATH"
        if [[ $SAMLSPEC_TARGET == "(none)" && -z $SAMLSPEC_ARGUMENTS ]]; then
          echo "::notice title=samlspec::No target was given, so nothing was tested. samlspec is on the PATH."
          exit 0
        elif [[ $SAMLSPEC_TARGET == "(none)" || -z ${SAMLSPEC_TARGET//[[:space:]]/} ]]; then
          echo "::error title=samlspec::The input 'target' is empty, so nothing was tested. Name the target file."
          exit 2
        fi
        read -r -d '' -a arguments <<< "$SAMLSPEC_ARGUMENTS" || true
        status=0
        "$RUNNER_TEMP/samlspec/bin/samlspec" run --report="$SAMLSPEC_REPORT" "${arguments[@]}" -- "$SAMLSPEC_TARGET" || status=$?
        if [[ -f $SAMLSPEC_REPORT/summary.md ]]; then
          cat -- "$SAMLSPEC_REPORT/summary.md" >> "$GITHUB_STEP_SUMMARY"
        fi
        exit "$status"
