"""Real exports, against the values that were recorded for them."""

import csv

import pytest
from support.shared_data import SHARED_DATA, needs_shared_data

EXPORTS = SHARED_DATA / "exports"
FAULTS = SHARED_DATA / "faults"


def expectations(folder):
    if not folder.is_dir():
        return []
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file)]


@needs_shared_data
@pytest.mark.parametrize("expected", expectations(EXPORTS))
def test_export_is_read_as_recorded(cli, expected):
    command = ("data", "inspect", EXPORTS / expected["file"], "--json")
    finished = cli(*command)
    if expected["options"]:
        assert finished.code == 2
        assert finished.out == ""
    if expected["options"] == "refuse":
        assert "a spreadsheet has rounded" in finished.err
        return
    if expected["options"]:
        assert "--column" in finished.err
        finished = cli(*command, f"--{expected['options']}")
    assert_as_recorded(finished.json, expected)


@needs_shared_data
@pytest.mark.parametrize("expected", expectations(FAULTS))
def test_hard_export_is_read_as_recorded(cli, expected):
    options = [f"--{option}" for option in expected["options"].split()]
    finished = cli("data", "inspect", FAULTS / expected["file"], "--json", *options)
    assert_as_recorded(finished.json, expected)


def assert_as_recorded(read, expected):
    assert read["rows"] == int(expected["rows"])
    for end in ("first", "last"):
        assert read[f"{end}_time"] == expected[f"{end}_time"]
    for which in ("first", "last", "max"):
        assert read[f"{which}_price"] == float(expected[f"{which}_close"])
