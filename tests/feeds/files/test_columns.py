"""Which column is the price, and what becomes of the others."""

import numpy as np
import pytest


def file_of(header):
    """Each column holds its own number, from 1 after the date."""
    cells = ",".join(f"{number}.5" for number in range(1, header.count(",") + 1))
    return f"{header}\n2024-05-20,{cells}\n2024-05-21,{cells}\n"


def bars_file(order, header="", count=30, newest_first=False):
    """Bars that open near the close before them, and their parts by letter."""
    rng = np.random.default_rng(1)
    close = 100 + rng.normal(size=count).cumsum()
    opening = np.r_[100, close[:-1]] + rng.normal(scale=0.2, size=count)
    parts = {"o": opening, "c": close, "w": (opening + close) / 2}
    parts |= {"h": np.maximum(opening, close) + 0.5, "l": np.minimum(opening, close) - 0.5}
    parts["v"] = rng.uniform(1e3, 1e6, count)
    rows = [
        ",".join(map(str, [1716163200 + 60 * at, *(parts[letter][at] for letter in order)]))
        for at in range(count)
    ]
    return "\n".join([header, *rows[:: -1 if newest_first else 1]]), parts


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Date,Adj Close,Close", "Close"),
        ("Date,Adj Close**,Close*", "Close*"),
        ("Date,Open,Adj Close", "Adj Close"),
        ("date,adjClose,CLOSE", "CLOSE"),
        ("Date,Prev Close,Last,Close Price", "Close Price"),
        ("Date,Close_MA20,Close", "Close"),
        ("Date,Open Price,Price,Change %", "Price"),
        ("Date,Weighted Price,Last", "Last"),
        ("Date,Bid,Ask,PX_LAST", "PX_LAST"),
        ("Index,SPY.Open,SPY.Close,SPY.Adjusted", "SPY.Close"),
        ("date,Volume,GOLD", "GOLD"),
        ("Date,S&P 500 Total Return", "S&P 500 Total Return"),
        ("t,o,h,l,c", "c"),
        ("Datum,Erster,Schlusskurs,Volumen", "Schlusskurs"),
        ("Fecha,Apertura,Último", "Último"),
        ("Data,Preço de abertura,Preço de fechamento", "Preço de fechamento"),
        ("Дата,Цена,Откр.,Изм. %", "Цена"),
        ("日期,前收盘,收盘价", "收盘价"),
        ("日付,調整後終値,終値", "終値"),
    ],
)
def test_price_column(read, header, name):
    assert read(file_of(header)).close[0] == header.split(",").index(name) + 0.5


@pytest.mark.parametrize(
    "header",
    [
        *("Date,USD,JPY", "Date,Bid,Ask", "Date,BidClose,AskClose", "Date,Close,Close"),
        *("Date,Last,Settle", "Date,Gold Price,Silver", "Date,Open,High,Low", "Date,Volume"),
        *("Date,AAPL,COIN", "Date,AAPL,SON", "Date,AAPL,LOW", "Date,C,V", "Date,A,B,D,E"),
    ],
)
def test_unclear_price_column(refusal, read, header):
    assert "`column`" in refusal(file_of(header))
    assert read(file_of(header), column=header.split(",")[1]).close[0] == 1.5


def test_adjusted_close_alone_is_noted(read):
    bars = read(file_of("Date,Open,Adj Close"))
    assert bars.notes == ("The only close is the adjusted one, 'Adj Close'.",)
    assert list(bars.columns) == ["close", "Open (file)"]


@pytest.mark.parametrize("column", ["JPY", "jpy", 3])
def test_column_by_name_or_number(read, column):
    assert read(file_of("Date,USD,JPY"), column=column).close[0] == 2.5


def test_unknown_column_gets_the_nearest(refusal):
    assert "Did you mean 'Close'?" in refusal(file_of("Date,Close"), column="clsoe")


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,", (4, 2)),
        (",A,,B,\nDate,Open,Close,Open,Close", (3, 4)),
    ],
)
def test_tickers_side_by_side(read, refusal, header, parts):
    content = f"{header}\n2024-05-20,1,2,3,4\n"
    assert "'Close A', 'Close B'" in refusal(content)
    bars = read(content, column="B")
    assert (bars.columns["open"][0], bars.close[0]) == parts


def test_other_columns_are_features(read):
    bars = read('date,close,Vol.,rsi,mood\n2024-05-21,2,1.5K,,up\n2024-05-20,1,-,"3,5",down\n')
    expected = {"close": [1, 2], "volume": [np.nan, 1500], "rsi": [3.5, np.nan]}
    expected["mood"] = ["down", "up"]
    np.testing.assert_equal({name: list(v) for name, v in bars.columns.items()}, expected)


def test_unreadable_volume_is_noted(read):
    bars = read("date,close,volume\n2024-05-20,1,5\n2024-05-21,1,lots\n")
    assert bars.notes == ("Left 1 unreadable value of column 'volume' empty, first at line 3.",)


@pytest.mark.parametrize("order", ["ohlcv", "ohlcwv", "lhocv", "ochlv", "hlocv", "vchlo", "chlov"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_bars_without_a_header(read, order, newest_first):
    content, parts = bars_file(order, newest_first=newest_first)
    bars = read(content)
    for name in ("open", "high", "low", "close", *["volume"] * order.endswith("v")):
        assert list(bars.columns[name]) == list(parts[name[0]])


def test_bars_in_an_unknown_language(read):
    content, parts = bars_file("cohl", header="siku,mwisho,mwanzo,juu,chini")
    assert list(read(content).close) == list(parts["c"])


@pytest.mark.parametrize(("order", "count"), [("cv", 30), ("ochl", 1)])
def test_unnamed_columns_that_values_cannot_tell_apart(refusal, read, order, count):
    content, parts = bars_file(order, count=count)
    assert "`column`" in refusal(content)
    assert list(read(content, column=order.index("c") + 2).close) == list(parts["c"])


def test_several_instruments(refusal, prices):
    content = "date,ticker,close\n2024-05-20,A,1\n2024-05-21,B,50\n2024-05-22,A,2\n"
    assert "'A', 'B'. Choose one with `symbol`" in refusal(content)
    assert prices(content, symbol="a") == {"2024-05-20": 1, "2024-05-22": 2}
    assert len(prices(content, symbol="*")) == 3
    assert "Choose from: A, B" in refusal(content, symbol="C")


def test_instruments_in_a_column_of_any_name(refusal, prices):
    content = "date,metal,close\n2024-05-20,gold,50\n2024-05-20,tin,1\n"
    assert "set `symbol`" in refusal(content)
    assert prices(content, symbol="tin") == {"2024-05-20": 1}


def test_a_part_of_the_volume_is_not_the_volume(read):
    content = "Date,Close Price,{},Deliverable Quantity\n29-December-2023,2584.85,848448,130653\n"
    assert read(content.format("No.of Shares")).columns["volume"].tolist() == [848448]
    assert "volume" not in read(content.format("No. of Trades")).columns


def test_joining_date_and_clock_moves_no_column_number(read):
    assert read("date,time,bid,ask\n2024-05-20,09:30,10,11\n", column=3).column == "bid"
