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

runs:
  using: composite
  steps:
    - name: Identify the source
      id: source
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        digest=$(find Cargo.* ./*.rs ./*.tsv features schemas src templates -type f -exec shasum -a 256 {} + | sort | shasum -a 256)
        echo "digest=${digest%% *}" >> "$GITHUB_OUTPUT"

    - id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/samlspec
        key: samlspec-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}

    - name: Build samlspec
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        rustup toolchain install 1.95 --profile minimal --no-self-update
        cargo +1.95 install --locked --path "$GITHUB_ACTION_PATH" --root "$RUNNER_TEMP/samlspec"

    # Saved now, since a job that finds a fault would not save it at its end.
    - if: steps.cache.outputs.cache-hit != 'true'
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
