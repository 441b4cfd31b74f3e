# How good must a forecast be to beat TWAP, and is last quarter's high good enough?
#   owt-bt study configs/study_break_even.yaml
feed: {name: ecb, pair: USD/EUR, end: 2024-12-31}
predictor: {name: lookback-max, window: 90}
strategies: [po, profile]
study: {window: 90, step: 30, break_even: true}
