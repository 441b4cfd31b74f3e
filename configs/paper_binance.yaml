# Sell one bitcoin on paper over a day of one-minute candles. It needs the network, but no keys.
#   owt-bt run FILE      a backtest on the latest 500 candles
#   owt-bt paper FILE    the same strategies, live
feed: {name: ccxt, exchange: binance, symbol: BTC/USDT, timeframe: 1m}
warmup: 250
strategies: [threat, po, profile, ada-po, twap]
execution: {fee: 0.001, lot: exchange, min_order: exchange, min_value: exchange}
paper: {bars: 1440, journal: binance.sqlite}
