feed: ../prices.csv
warmup: 0
bounds: {name: fixed, low: 40, high: 60}
execution: {fill: next-open}
strategies: [{name: hold, guard: true, trust: 0}]
study: {window: 5, step: 1}
