import pandas as pd
import pytest

import owt_bt

PRICES = pd.Series([9.0, 10, 12, 8, 10], pd.bdate_range("2024-03-13", periods=5, tz="UTC"))
CONFIG = {
    "horizon": {"start": "2024-03-14", "bars": 4},
    "budget": 100,
    "bounds": {"name": "fixed", "low": 5, "high": 20},
    "strategies": ["hold"],
    "engine": "fast",
}


@pytest.fixture
def scored(tmp_path):
    def run(text, job=owt_bt.run, prices=PRICES, **more):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        return job(CONFIG | {"fills": tmp_path / "mine.csv"} | more, prices=prices)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "time,price,amount,fee\n2024-03-15,12,60,2\n2024-03-18,8,40,",
        "Datum;Menge;Kurs;Gebühr\n18.03.2024;40,0;8,00;0\n15.03.2024;60,0;12,00;2,00\n",
        "Trade Date,Quantity,Price,Amount,Commission\n"
        "2024-03-15 14:30,-60,$12,720,-2\n2024-03-18 09:00,-40,$8,320,0\n",
        "2024-03-15,12,60,2\n2024-03-18,8,40,0\n",
        "time,price,amount,fee\n2024-03-15T07:00+09:00,12,60,2\n2024-03-18T07:00+09:00,8,40,0",
    ],
)
def test_a_sellers_trades_are_scored_against_each_alternative(scored, text):
    result = scored(text)
    assert [fill.bar for fill in result["actual"].fills] == [1, 2]
    assert result["actual"].ratio == pytest.approx(1200 / 1038)
    against = result.benchmarks.set_index("benchmark")
    expected = {"best price": -162, "TWAP": 38, "first price": 38, "hold": 38}
    assert against["money"].to_dict() == pytest.approx(expected)
    assert against["bps"]["TWAP"] == pytest.approx(380)
    assert result.to_dict()["results"][-1]["benchmarks"][1]["money"] == pytest.approx(38)
    assert "+380.0 bp" in repr(result)


@pytest.mark.parametrize("column", ["amount\n2024-03-18,8,100", "qty\n2024-03-18,8,12.5"])
def test_a_buyers_lead_is_the_cash_that_was_saved(scored, column):
    against = scored(f"time,price,{column}", side="buy").benchmarks.set_index("benchmark")
    assert against["money"][["best price", "first price"]].tolist() == pytest.approx([0, 25])


@pytest.mark.parametrize("text", ["time,price,amount", "time;price;amount;fee\r\n\r\n", "", "[]"])
def test_a_file_may_list_no_trades_yet(scored, text):
    today = scored(text, owt_bt.today, PRICES[:3], strategies=["twap"])
    assert (today.order_now, today["actual"].converted) == (50, 0)
    assert repr(today).startswith("Sell 50 now at about 12")


def test_a_trade_may_be_newer_than_the_latest_price(scored):
    text = "time,price,amount\n2024-03-19,12,30"
    assert scored(text, owt_bt.today, PRICES[:4], strategies=["twap"]).order_now == 45


def test_what_was_never_traded_is_valued_at_the_last_price(scored):
    result = scored("time,price,amount\n2024-03-15,12,50")
    assert result["actual"].ratio == pytest.approx(1200 / 1100)
    assert any("50 of the budget is in no trade" in note for note in result.notes)


@pytest.mark.parametrize("job", [owt_bt.run, owt_bt.today])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-03-13,9,1", "outside the horizon"),
        ("2024-03-20,9,1", "outside the horizon"),
        ("2024-03-18,9,41", "beyond the budget"),
        ("2024-03-18,9,-1", "other sign"),
        ("2024-03-18,0,1", "is no price"),
        ("2024-03-18,9,", "is no amount"),
        ("2024-03-45,9,1", "not a time"),
    ],
)
def test_a_wrong_trade_is_an_error_that_names_its_line(scored, job, row, message):
    with pytest.raises(owt_bt.DataError, match=f"mine.csv, line 3: .*{message}"):
        scored(f"time,price,amount\n2024-03-15,12,60\n{row}\n", job)


def test_a_plan_starts_from_the_real_trades(scored):
    more = {"strategies": ["threat"], "prices": PRICES[:4]}
    planned = scored("time,price,amount,fee\n2024-03-15,12,30,3", owt_bt.plan, **more).config.plan
    assert (planned.converted, planned.average_price, planned.best_price) == (30, 11.9, 12)


@pytest.mark.parametrize(
    ("side", "names", "row", "amount"),
    [
        ("sell", "price,avg price,quantity,filled,fee", "11,10,9,4,1", 4),
        ("sell", "price,order qty,filled qty,commission,fees", "10,9,4,0.25,0.75", 4),
        ("sell", "price,qty,commission,fees,total fees", "10,4,0.25,0.75,1", 4),
        ("sell", "price,amount,cost,fee", "10,4,40,1", 4),
        ("buy", "price,amount,cost,fee", "10,4,40,1", 41),
        ("buy", "price,quantity,total,fee", "10,4,40,1", 41),
        ("buy", "price,quantity,total,fee", "10,4,41,1", 41),
        ("buy", "price,quantity,total,fee", "10,4.2,41,1", 41),
        ("buy", "price,amount,total,fee", "10,41,41,1", 41),
    ],
)
def test_a_brokers_columns_give_what_was_traded(scored, side, names, row, amount):
    (fill,) = scored(f"time,{names}\n2024-03-15,{row}\n", side=side)["actual"].fills
    assert (fill.price, fill.amount, fill.fee) == (10, amount, 1)


@pytest.mark.parametrize(
    ("name", "first", "row", "message"),
    [
        ("side", "Sell", "2024-03-18,8,5,BUY", "line 4: .*other way"),
        ("symbol", "AAA", "2024-03-18,8,5,BBB", "line 4: .*another asset"),
        ("status", "Filled", "2024-03-18,8,5,Cancelled", "line 4: .*did not fill"),
        ("fee", "1", "2024-03-18,8,5,0.1%", "line 4: .*no fee in cash"),
        ("fee", "1", "2024-03-18,8,5,40", "line 4: .*above the trade's value"),
        ("fee", "1", "today,8,5,1", "'today 8 5 1' looks like a trade"),
        ("fee", "1", "2024-03-18,8", "Mend the row.$"),
    ],
)
def test_no_row_is_counted_or_dropped_by_mistake(scored, name, first, row, message):
    with pytest.raises(owt_bt.DataError, match=message):
        scored(f"time,price,amount,{name}\n" + f"2024-03-15,12,6,{first}\n" * 2 + row)


def test_a_total_is_no_trade_and_a_fee_in_another_currency_is_noted(scored):
    result = scored("time,price,amount,fee\n" + "2024-03-15,12,6,0.1BNB\n" * 2 + "Total,12,12,0.2")
    assert result["actual"].converted == 12
    assert any("The fees are in 'BNB'" in note for note in result.notes)


@pytest.mark.parametrize(("side", "amount"), [("sell", 98), ("buy", 70)])
def test_the_trades_of_a_strategy_that_leaves_dust_are_level_with_it(scored, side, amount):
    result = scored(f"time,price,amount\n2024-03-19,10,{amount}", side=side, execution={"lot": 7})
    assert result["actual"].ratio == pytest.approx(result["hold"].ratio)
    assert result.benchmarks.set_index("benchmark")["money"]["hold"] == pytest.approx(0)


@pytest.mark.parametrize("job", [owt_bt.run, owt_bt.today, owt_bt.plan])
@pytest.mark.parametrize(
    "rows", ["", "2024-03-15T07:00+09:00,12.125,10.1,2\n2024-03-15T23:30-05:00,12,1,0\n"]
)
def test_a_saved_config_repeats_its_result_after_more_trades(scored, tmp_path, job, rows):
    prices = PRICES if job is owt_bt.run else PRICES[:4]
    first = scored(f"time,price,amount,fee\n{rows}", job, prices, strategies=["threat"])
    first.save(tmp_path)
    (tmp_path / "mine.csv").write_text(f"time,price,amount,fee\n{rows}2024-03-18,8,40,0\n")
    for _ in range(2):
        again = job(tmp_path / "config.yaml")
        assert again.to_dict()["results"] == first.to_dict()["results"]
        again.save(tmp_path)


def test_it_does_with_a_trade_on_a_closed_day_and_prices_that_grow(scored, tmp_path):
    PRICES[:4].to_csv(tmp_path / "prices.csv")
    feed = {"name": "csv", "path": tmp_path / "prices.csv", "end": "2030-01-01"}
    text = "time,price,amount\n2024-03-16,9,30"
    for job, bars in ((owt_bt.run, 1), (owt_bt.today, 3)):
        horizon = {"start": "2024-03-16", "bars": bars}
        scored(text, job, None, feed=feed, horizon=horizon).save(tmp_path / job.__name__)
    PRICES.to_csv(tmp_path / "prices.csv")
    for job in (owt_bt.run, owt_bt.today):
        again = job(tmp_path / job.__name__ / "config.yaml")
        saved = owt_bt.load(tmp_path / job.__name__).summary
        assert again.summary.equals(saved[again.summary.columns])
