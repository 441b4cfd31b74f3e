# Paper trading with no network: sell a million dollars for euros during 2024, a day at a time.
#   owt-bt paper FILE --replay    Ctrl-C pauses, and the same command resumes
feed: {name: ecb, pair: USD/EUR, start: 2023-01-01, end: 2024-12-31}
warmup: 255 # the business days of 2023
budget: 1000000
strategies: [threat, po, profile, ada-po, twap]
paper: {journal: replay.sqlite}
