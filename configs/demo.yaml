# `owt-bt demo`: sell a million dollars for euros during 2022, at the ECB's daily rates.
# Up to 2025, that is the latest year whose highest price came in its middle half, April to
# September. So neither selling at once nor waiting for the last day gets the best price.
# The bounds and the prediction come from 2021 alone, and every other setting is the default.
feed: {name: ecb, pair: USD/EUR, start: 2021-01-01, end: 2022-12-31}
warmup: 258 # the business days of 2021
budget: 1000000
bounds: volatility
predictor: volatility
strategies: [threat, po, profile, ada-po, twap, bayes]
