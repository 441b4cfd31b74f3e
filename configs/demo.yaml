# `owt-bt demo`: sell a million dollars for euros during 2019, at the ECB's daily rates.
# Up to 2025, that is the latest year whose highest price came in its middle half, April to
# September, and whose prices stayed within the bounds. So neither selling at once nor waiting for
# the last day gets the best price, and the guarantees show in full.
# The bounds and the prediction come from 2018 alone, and every other setting is the default.
feed: {name: ecb, pair: USD/EUR, start: 2018-01-01, end: 2019-12-31}
warmup: 255 # the business days of 2018
budget: 1000000
bounds: volatility
predictor: volatility
strategies: [threat, po, profile, ada-po, twap, bayes]
