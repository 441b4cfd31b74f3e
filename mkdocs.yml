site_name: owt-bt
site_description: Backtests for one-way trading with forecasts and a proven worst case
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Guides:
      - guides/first-backtest.md
      - guides/choosing.md
      - guides/conversion.md
      - guides/predictor.md
      - guides/studies.md
      - guides/paper-trading.md
      - guides/contributing.md
      - architecture.md
  - Reference:
      - reference/index.md
      - Interfaces:
          - Config: reference/config.md
          - Command line: reference/cli.md
          - Python API: reference/api.md
          - JSON: reference/json.md
          - Stored formats: reference/formats.md
      - Prices:
          - Feeds: reference/feeds.md
          - Price files: reference/price-files.md
          - Exchanges: reference/exchanges.md
      - Trading:
          - Execution and guarantees: reference/execution.md
          - Large orders: reference/large-orders.md
          - The bayes strategy: reference/bayes.md
      - Jobs:
          - Backtests: reference/backtests.md
          - The horizon and today: reference/today.md
          - Plans: reference/plan.md
          - Studies: reference/studies.md
          - Paper trading: reference/paper-trading.md
          - Reports: reference/reports.md
          - Saving and loading: reference/saving.md
      - Your own code:
          - Plugins: reference/plugins.md
          - Your own Cerebro: reference/cerebro.md
      - Background:
          - The maths: reference/maths.md
          - The paper, reproduced: reference/reproduce.md
          - Findings: reference/findings.md
          - Benchmarks: reference/benchmarks.md
          - Glossary: reference/glossary.md

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            heading_level: 4
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false

hooks:
  - docs/writers/site_hooks.py
