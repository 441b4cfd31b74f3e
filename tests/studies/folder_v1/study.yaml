feed: prices.csv
warmup: 4
strategies: [profile, threat]
study: {window: 4, step: 4, sweep: {trust: [0, 0.5]}}
