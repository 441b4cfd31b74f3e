# Which trust and band suit PROFILE, and would choosing them as you go have paid?
#   owt-bt study configs/study_sweep.yaml
feed: {name: ecb, pair: USD/EUR, end: 2024-12-31}
predictor: {name: lookback-max, window: 90}
strategies: [po, profile]
study:
  window: 90
  step: 30
  sweep:
    trust: [0.05, 0.2, 0.5] # goes to both strategies
    band: [0.01, 0.03] # only profile has a band
  select: true
