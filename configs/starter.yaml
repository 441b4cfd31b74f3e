# An owt-bt config. Only `feed` is required, and paths are relative to this file.
#   owt-bt run FILE      one backtest over the horizon
#   owt-bt study FILE    many windows, with confidence intervals
#   owt-bt today FILE    how much to trade now, in a conversion under way
#   owt-bt plan FILE     the limit orders to place at the latest price
# `owt-bt plugins list` shows every name that can be used here.

# Where the prices come from. For a file of your own, `feed: prices.csv` is enough.
feed:
  name: ecb
  pair: USD/EUR # the price of one dollar in euros
  start: 2005-01-01
  end: 2024-12-31

# How long the conversion lasts. Earlier bars are history for bounds and predictors.
horizon: {bars: 60} # `run` takes the feed's last 60 bars
# horizon: {start: 2024-03-01, until: 2024-05-31} # or `start` and `bars`

side: sell # or buy
budget: 1000000 # units to sell, or cash to spend

# Guarantees hold only while the price stays within the bounds.
bounds: {name: volatility, sigmas: 3}
# bounds: {name: fixed, low: 0.6, high: 1.1}

# The forecast of the best price: the highest if selling, and the lowest if buying.
predictor: {name: volatility}
# predictor: {name: lookback-max, window: 90}
# predictor: {name: fixed, value: 0.95}

# `trust` runs from 0 (the best worst case) to 1 (stake everything on the forecast).
strategies:
  - threat # needs no forecast
  - {name: po, trust: 0.2} # best if the forecast is exact, brittle if it is just too good
  - {name: profile, trust: 0.2} # good over a band around the forecast
  - {name: ada-po, trust: 0.2} # takes a forecast at any time
  - bayes # believes a forecast as far as it has earned
  - twap # the baseline: equal parts on every bar

execution: {fee: 0, fill: close}

# For `owt-bt study`: windows as long as the horizon, one every 30 bars.
study: {step: 30, baseline: twap}
