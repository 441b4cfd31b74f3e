# Strategies that need no forecast, on the pooled windows of three currencies.
#   owt-bt study configs/study_feeds.yaml
strategies:
  - threat
  - {name: peak-tracker, guard: true}
  - hold
study:
  window: 90
  step: 30
  feeds:
    - {name: ecb, pair: USD/EUR, end: 2024-12-31}
    - {name: ecb, pair: GBP/EUR, end: 2024-12-31}
    - {name: ecb, pair: JPY/EUR, end: 2024-12-31}
