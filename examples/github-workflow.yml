# Save as .github/workflows/saml.yml. OWNER/samlspec@main is the repository that has your copy of samlspec.
name: SAML
on: [pull_request]

permissions:
  contents: read

jobs:
  samlspec:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4

      # Without the input `target`, this only installs it.
      - uses: OWNER/samlspec@main

      # Each job has new keys, so the product gets our metadata before it starts.
      - run: samlspec metadata target.toml > samlspec-idp.xml
      - run: docker compose up --detach --wait

      - uses: OWNER/samlspec@main
        with:
          target: target.toml
          arguments: --snapshots snapshots

      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: samlspec-report
          path: samlspec-report
