# An owt-bt config. Only `feed` is required, and paths are relative to this file.
#   owt-bt run FILE      backtests one conversion
#   owt-bt study FILE    backtests many, scores the forecast, and says whether anything beats TWAP
#   owt-bt today FILE    says how much to trade now
#   owt-bt plan FILE     gives limit orders to place at the latest price
# `owt-bt plugins list` shows every name that can be used here.

# Where the prices come from. For a file of your own, `feed: prices.csv` is enough.
feed:
  name: ecb
  pair: USD/EUR # the price of one dollar in euros
  start: 2005-01-01
  end: 2024-12-31 # for today's rates, replace this line with `refresh: true`

side: sell # or buy
budget: 1000000 # units to sell, or cash to spend

# How long the conversion lasts. `run` trades the feed's last 60 bars, and `today` starts now.
horizon: {bars: 60}
# For a real conversion, replace that line with these two:
# horizon: {start: 2024-12-02, bars: 60}
# fills: trades.csv # your own trades, with the columns time, price, amount and fee

# The lowest and highest price that you think possible. Guarantees hold in full only between them.
bounds: {name: volatility, sigmas: 3}
# bounds: {name: fixed, low: 0.6, high: 1.1}

# The forecast of the best price: the highest if selling, and the lowest if buying.
# A study's scorecard says how much skill it has shown.
predictor: {name: volatility} # no forecast: only what a random walk would be expected to reach
# predictor: {name: lookback-max, window: 90} # the best price of the last 90 bars
# predictor: {name: file, path: forecasts.csv} # your own, with the columns time and value

# Each strategy converts the whole budget on its own. `today` gives the order of the first.
strategies:
  - bayes # tests the predictor on earlier prices, and believes it as far as it has earned
  - {name: profile, trust: 0.2} # believes it; `trust` runs from 0 (not at all) to 1 (fully)
  - threat # takes no forecast, and has the best worst case
  - twap # the baseline: equal parts on every bar

execution: {fee: 0, fill: close} # a fee of 0.001 is 0.1% of each trade

# For `owt-bt study`: windows as long as the horizon, one every 30 bars.
study: {step: 30, baseline: twap}
