# Written by owt-bt, format 1: every setting of this result, defaults included.
warmup: 0
side: sell
budget: 1.0
bounds:
  name: fixed
  low: 40.0
  high: 70.0
predictor:
  name: fixed
  reveal_at: 0
  value: 60.0
strategies:
- name: po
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
  rungs: 3
engine: backtrader
analyzers: []
plugins: []
plan:
  price: 50.0
  bars: 90
  converted: 0.0
