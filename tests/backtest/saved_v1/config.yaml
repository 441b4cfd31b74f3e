# Written by owt-bt, format 1: every setting of this result, defaults included.
feed:
  name: ecb
  start: '2024-01-01'
  end: '2024-02-09'
  pair: GBP/USD
warmup: 22
side: buy
budget: 1000.0
bounds:
  name: volatility
  sigmas: 3.0
predictor:
  name: volatility
  reveal_at: 0
strategies:
- name: threat
  guard: false
  retarget: false
- name: profile
  guard: false
  band: 0.005
  scale: 1.0
- name: ada-po
  guard: false
  predictor:
    name: fixed
    reveal_at: 2
    value: 1.26
execution:
  fee: 0.001
  fixed_fee: 0.0
  slippage: 0.0
  lot: 1.0
  min_order: 0.0
  min_value: 0.0
  tick: 0.0
  fill: close
  rungs: 20
engine: backtrader
analyzers: []
plugins: []
