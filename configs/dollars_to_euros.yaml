# A company has 5 million dollars to turn into euros during the third quarter of 2024.
# Its bank takes 2 basis points and 25 euros a deal, in lots of 10,000 dollars.
# The treasurer thinks that the dollar will peak near 0.94 euros, give or take 1%.
#   owt-bt run configs/dollars_to_euros.yaml
# The orders to leave with the bank on the first day:
#   owt-bt plan configs/dollars_to_euros.yaml --set feed.end=2024-07-01
feed: {name: ecb, pair: USD/EUR, start: 2024-01-01, end: 2024-09-30}
warmup: 126 # the first half of the year
budget: 5000000
bounds: {name: volatility, sigmas: 3}
predictor: {name: fixed, value: 0.94}
strategies:
  - {name: profile, band: 0.01}
  - {name: ada-profile, band: 0.01}
  - {name: twap, label: guarded twap, guard: true, trust: 0.05}
  - twap
  - now
execution: {fee: 0.0002, fixed_fee: 25, lot: 10000, tick: 0.0001, rungs: 8}
plan: {bars: 66}
