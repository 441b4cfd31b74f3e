"""`bayes` on markets and settings that played no part in its design: docs/reference/findings.md.

    python benchmarks/other_markets.py           the ECB's rates alone, which need no file
    python benchmarks/other_markets.py FOLDER    also each daily or hourly CSV file in FOLDER

The forecasts and the figures are those of findings.py.
"""

from findings import LEARNERS, ecb_feeds, given_files, show

from owt_bt.trading.learning import wanted_warmup

OTHER_PAIRS = ("SEK/EUR", "NOK/EUR", "NZD/EUR", "ZAR/EUR", "PLN/EUR", "KRW/EUR")
BAYES = [*(strategy for strategy in LEARNERS if strategy["name"] == "bayes"), {"name": "twap"}]


def main() -> None:
    files, others = given_files(__doc__), ecb_feeds(OTHER_PAIRS)
    cases = [(others, "sell", 90), (others, "buy", 90), (others, "sell", 21), (others, "sell", 250)]
    cases += [([file], side, 90) for file in files for side in ("sell", "buy")]
    for feeds, side, window in cases:
        print(f"\n{side}, windows of {window} bars")
        show(feeds, BAYES, wanted_warmup(window), side, window)


if __name__ == "__main__":
    main()
