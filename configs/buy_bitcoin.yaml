# Spend 50,000 USDT on bitcoin during March 2024, deciding once an hour.
# The first run downloads the candles from Binance, and later runs read them from the cache.
#   owt-bt run configs/buy_bitcoin.yaml
feed: {name: ccxt, exchange: binance, symbol: BTC/USDT, timeframe: 1h, start: 2024-02-01, end: 2024-03-31}
warmup: 696 # February
side: buy
budget: 50000
bounds: {name: volatility, sigmas: 3}
predictor: {name: lookback-max, window: 72} # for a buyer, the lowest close of the last three days
strategies:
  - profile
  - ada-po
  - {name: peak-tracker, guard: true}
  - twap
execution: {fee: 0.001, slippage: 0.0002, lot: exchange, min_order: exchange, min_value: exchange}
