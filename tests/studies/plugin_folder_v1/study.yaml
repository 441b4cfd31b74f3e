feed: {name: synthetic, bars: 260, seed: 3}
warmup: 200
side: buy
budget: 1000
predictor: {name: conformal, predictor: {name: lookback-max, window: 20, every: 3}}
strategies:
  - {name: threat, retarget: true}
  - po
  - po-sun
  - profile
  - {name: ada-po, predictor: {name: volatility, reveal_at: 2}}
  - ada-profile
  - {name: peak-tracker, guard: true}
  - twap
  - now
  - hold
  - stop
  - careful
execution: {fee: 0.001, slippage: 0.0005, lot: 0.01}
plugins: [mine.py]
study: {window: 12, step: 12, sweep: {trust: [0.1, 0.3]}}
