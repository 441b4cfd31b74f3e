"""Alerts through Apprise's JSON target, to a loopback server that is slow, down and back again."""

import logging
import re

import pytest
from live.alert_server import SECRET, AlertServer, wait_until
from live.market import during, fills_of, opens

from owt_bt.errors import OwtError
from owt_bt.live.alerts import dispatch, sender
from owt_bt.live.journal.writer import Journal
from owt_bt.live.status import read_status


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(sender, "_SECONDS_A_LOOK", 0.02)
    monkeypatch.setattr(sender, "_LONGEST_WAIT", 0.05)
    monkeypatch.setattr(dispatch, "_LAST_TRY", 60)
    with AlertServer() as started:
        yield started


@pytest.fixture
def configure(market, server):
    def write(*urls, bars=4, every=0, **settings):
        options = {"bars": bars, "notify": urls or [server.url], "notify_every": every}
        market.config(options, **{"strategies": ["twap"], "budget": 100} | settings)

    return write


def fills_told(server):
    found = re.findall(r"\(bar (\d+)\): twap (?:sold|spent) ([\d.]+) at", server.text)
    return [(int(bar), float(amount)) for bar, amount in found]


EVERY_FILL = [(bar, 25) for bar in range(4)]


def test_fills_a_breach_a_stale_feed_and_the_end_are_each_sent_once(
    market, configure, server, paper, clock
):
    configure()
    market.exchange.candles[opens(2)] = (140, 140, 140, 140, 1)
    clock.at(during(1), lambda: market.exchange.fail(503))
    assert paper().json["state"] == "finished"
    assert fills_told(server) == EVERY_FILL
    for said in ("feed is stale", "feed is back", "140 breached", "is over", "sold 100 in 4 fills"):
        assert server.text.count(said) == 1, said
    assert server.received[-1]["title"].startswith("owt-bt run: ")
    sent = len(server.received)
    assert paper().code == 0 and len(server.received) == sent


def test_fills_wait_for_their_batch_but_a_breach_does_not(market, configure, server, paper, clock):
    configure(bars=40, every=3600)
    market.exchange.candles[opens(30)] = (140, 140, 140, 140, 1)
    clock.at(during(1), lambda: wait_until(lambda: server.received))
    clock.at(during(31), lambda: wait_until(lambda: "breached" in server.text))
    paper()
    assert [(alert["type"], alert["title"]) for alert in server.received] == [
        ("info", "owt-bt run: 1 fill"),
        ("warning", "owt-bt run: bounds breached, 30 fills"),
        ("success", "owt-bt run: finished, 9 fills"),
    ]
    assert "twap sold 75 in 30 fills" in server.received[1]["message"]


@pytest.mark.parametrize("mode", ["down", "refusing"])
def test_a_server_that_comes_back_misses_nothing(market, configure, server, paper, clock, mode):
    def come_back():
        wait_until(lambda: server.tries >= 3)
        assert read_status(market.journal).described()["alerts_failing_since"]
        server.mode = "up"
        wait_until(lambda: market.query("SELECT bar, failing_since FROM alerts") == [(2, None)])

    configure()
    server.mode = mode
    clock.at(during(3), come_back)
    ended = paper()
    assert fills_told(server) == EVERY_FILL
    assert ended.err.count("do not arrive") == ended.err.count("arrive again") == 1
    assert ended.json["alerts_failing_since"] is None


def test_a_slow_server_holds_up_neither_the_run_nor_another_target(
    configure, server, paper, clock, monkeypatch
):
    monkeypatch.setattr(dispatch, "_LAST_TRY", 0)
    with AlertServer() as slow:
        slow.mode = "slow"
        configure(slow.url, server.url)
        clock.at(during(1), lambda: wait_until(lambda: slow.tries))
        clock.at(during(3), lambda: wait_until(lambda: fills_told(server) == EVERY_FILL[:3]))
        ended = paper()
        assert ended.json["state"] == "finished" and (slow.tries, slow.received) == (1, [])
        assert "have not reached paper.notify[0] (JSON)" in ended.err
        slow.mode = "up"
        wait_until(lambda: "is over" in slow.text and "is over" in server.text)
        assert fills_told(slow) == fills_told(server) == EVERY_FILL


def test_a_finished_run_sends_what_it_still_owes_and_only_there(configure, server, paper, cli):
    with AlertServer() as other:
        configure(server.url, other.url)
        server.mode = "down"
        assert "have not reached paper.notify[0]" in paper().err
        assert "Alerts have not arrived since" in cli("status", "run.yaml").out
        server.mode = "up"
        configure(other.url, server.url)
        assert "have not arrived" not in paper().err
        assert fills_told(server) == fills_told(other) == EVERY_FILL


def test_a_mended_url_is_no_change_and_takes_over_what_was_owed(configure, server, paper, clock):
    with AlertServer() as wrong:
        wrong.mode = "refusing"
        configure(wrong.url)
        clock.pause_during(2)
        paper()
    configure(every=5)
    assert paper().json["state"] == "finished" and fills_told(server) == EVERY_FILL


def test_a_url_that_is_added_later_starts_from_then(configure, server, paper, clock):
    configure()
    clock.pause_during(2)
    paper("--set", "paper.notify=[]")
    paper()
    assert fills_told(server) == EVERY_FILL[2:]


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_finishing_early_tells_only_what_it_adds(configure, server, paper, clock, side):
    configure(side=side)
    clock.pause_during(2)
    paper()
    [result] = paper("--finish").json["results"]
    assert fills_told(server) == [(0, 25), (1, 25), (1, 50)]
    average = re.search(r"100 in 2 fills, at ([\d.]+) on average", server.text)[1]
    assert float(average) == pytest.approx(result["average_price"], rel=1e-5)


@pytest.mark.parametrize("when", ["before the journal", "later"])
def test_a_failure_is_sent(market, configure, server, paper, clock, when):
    configure()
    if when == "later":
        clock.at(during(2), lambda: market.exchange.fail(451))
    else:
        market.exchange.fail(451)
    assert paper().code == 1
    assert server.received[-1]["type"] == "failure" and server.text.count("HTTP 451") == 1


def test_so_is_one_that_the_journal_cannot_take(configure, server, paper, clock, monkeypatch):
    def full(*_):
        raise OwtError("the disk is full")

    configure()
    clock.at(during(2), lambda: monkeypatch.setattr(Journal, "_add_event", full))
    clock.at(during(2), lambda: monkeypatch.setattr(Journal, "add", full))
    assert paper().code == 1
    assert "The run failed: the disk is full" in server.text and len(fills_told(server)) == 2


def test_an_outage_before_the_start_is_sent(market, configure, server, paper):
    configure()
    market.exchange.fail(503, 503, 503)
    paper()
    assert server.text.count("feed is stale") == server.text.count("feed is back") == 1


@pytest.mark.parametrize("mode", ["up", "down", "refusing"])
@pytest.mark.parametrize("written", [None, "${ALERT_URL}"])
def test_the_url_is_nowhere(
    market, configure, server, paper, cli, caplog, monkeypatch, mode, written
):
    monkeypatch.setenv("ALERT_URL", server.url)
    configure(written or server.url)
    server.mode = mode
    with caplog.at_level(1), caplog.at_level(1, "apprise"):
        caplog.handler.setLevel(logging.NOTSET)
        ended = paper("--out", "out")
        logging.getLogger("mine").info("still logged")
    assert server.tries and fills_of(ended.json)["twap"] and "still logged" in caplog.text
    assert SECRET not in ended.out + ended.err + caplog.text
    stored = [path for path in market.folder.rglob("*.*") if path.name != "run.yaml"]
    assert len(stored) >= 5 and not any(SECRET.encode() in path.read_bytes() for path in stored)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        (f"jsno://127.0.0.1/{SECRET}", "not a URL that Apprise can use"),
        (f"json://127.0.0.1/{SECRET}?method={SECRET}", "not a URL that Apprise can use"),
        (f"json://127.0.0.1/{SECRET}/${{UNSET_TOKEN}}", "variable UNSET_TOKEN"),
    ],
)
def test_an_unusable_url_is_refused_at_the_start(market, configure, paper, caplog, url, said):
    configure(url)
    with caplog.at_level(1):
        refused = paper()
    assert refused.code == 2 and "paper.notify[0]" in refused.err and said in refused.err
    assert SECRET not in refused.err + caplog.text and not market.journal.exists()


@pytest.mark.parametrize("command", ["paper", "status", "run", "today"])
def test_a_stray_url_on_the_command_line_is_not_echoed(cli, command):
    refused = cli(command, "run.yaml", f"json://127.0.0.1/{SECRET}")
    assert refused.code == 2 and "json://***" in refused.err and SECRET not in refused.err
