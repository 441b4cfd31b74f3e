feed: ../prices.csv
warmup: 0
bounds: {name: fixed, low: 40, high: 60}
execution: {min_order: 0.3}
strategies: [twap]
study: {window: 5, step: 1}
