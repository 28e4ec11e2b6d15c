# Save as .github/workflows/pdsgate.yml. Findings appear on the labels' lines in the pull request.
# Set the repository variable PDSGATE_SOURCE to where pip finds pdsgate: git+URL@TAG, or a wheel.
name: Check the delivery
on: [push, pull_request]
permissions:
  contents: read
jobs:
  pdsgate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "$PDSGATE_SOURCE"
        env:
          PDSGATE_SOURCE: ${{ vars.PDSGATE_SOURCE }}
      - run: pdsgate validate delivery --report report.html --report report.json
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: pdsgate-report
          path: report.*
