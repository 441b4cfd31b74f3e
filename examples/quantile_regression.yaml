# Sell dollars for euros with a scikit-learn forecast. PROFILE takes its band from the interval.
#   owt-bt run examples/quantile_regression.yaml      the last 60 or so business days of 2024
#   owt-bt study examples/quantile_regression.yaml --set feed.start=2005-01-01
plugins: [quantile_regression.py]
feed: {name: ecb, pair: USD/EUR, start: 2021-01-01, end: 2024-12-31}
warmup: 966
predictor: {name: quantile-regression, lookback: 20, coverage: 0.8}
strategies:
  - threat
  - profile
  - {name: ada-po, predictor: {name: quantile-regression, every: 20}}
  - twap
study: {window: 60, step: 60, baseline: twap}
