# `owt-bt demo`: sell a million dollars for euros during 2024, at the ECB's daily rates.
# The bounds and the prediction come from 2023 alone, and every other setting is the default.
feed: {name: ecb, pair: USD/EUR, start: 2023-01-01, end: 2024-12-31}
warmup: 255 # the business days of 2023
budget: 1000000
bounds: volatility
predictor: volatility
strategies: [threat, po, profile, ada-po, twap, bayes]
