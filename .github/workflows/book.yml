# Publishes the book on GitHub Pages. In the repository's settings, under Pages, choose
# "GitHub Actions" as the source.
name: Book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read
  pages: read

concurrency:
  group: pages
  cancel-in-progress: true

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - id: site
        uses: actions/configure-pages@v5
      - run: python run.py book
        env:
          MORTKIT_SITE_URL: ${{ steps.site.outputs.base_url }}
      - uses: actions/upload-pages-artifact@v3
        with:
          path: book/_build/html

  # Runs every chapter and exercise in the site that was built, with the whole of Pyodide.
  # The book is published even if this fails; add it to "needs" below to hold the book back.
  in-browser:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: github-pages
      - name: Unpack the site, and Pyodide
        shell: bash
        run: |
          python -m pip install --editable ".[book,test]"
          mkdir "$RUNNER_TEMP/site"
          tar -xf artifact.tar -C "$RUNNER_TEMP/site"
          test -d "$RUNNER_TEMP/site/live" || exit 0  # the button is switched off
          curl -fsSL "$(python book/_ext/own_pyodide.py)" | tar -xj -C "$RUNNER_TEMP"
          echo "MORTKIT_PYODIDE=$RUNNER_TEMP/pyodide" >> "$GITHUB_ENV"
      - if: env.MORTKIT_PYODIDE
        run: python -m pytest tests/browser/test_in_browser.py -k end_to_end
        env:
          MORTKIT_SITE: ${{ runner.temp }}/site

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
