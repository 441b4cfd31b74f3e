# Written by owt-bt, format 1: every setting of this result, defaults included.
feed:
  name: csv
  path: prices.parquet
warmup: 8
side: sell
budget: 1.0
bounds:
  name: volatility
  sigmas: 3.0
predictor:
  name: volatility
  reveal_at: 0
strategies:
- name: po
  guard: false
- name: twap
  guard: false
execution:
  fee: 0.0
  fixed_fee: 0.0
  slippage: 0.0
  lot: 0.0
  min_order: 0.0
  min_value: 0.0
  tick: 0.0
  fill: close
  rungs: 20
engine: backtrader
analyzers: []
plugins: []
study:
  window: 6
  baseline: twap
  feeds: []
  sweep:
    trust:
    - 0.1
    - 0.3
  select: false
  break_even: false
  seed: 0
